"""The average for one data set: its checks, as many points as make its bound precise, and what is read from them."""

import math
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from ssr_pymc.averaging.candidates import Candidates
from ssr_pymc.averaging.fewer_integrals import thin_out
from ssr_pymc.averaging.mixture import Fits, Mixture, fit_sides, mix
from ssr_pymc.bayes.diagnostics import Diagnostics
from ssr_pymc.bayes.importance import needs_quadrature
from ssr_pymc.bayes.laplace import approximate
from ssr_pymc.bayes.precise import REPEATS
from ssr_pymc.bayes.propriety import check_poles, check_proper, check_room, few_batches_doubts
from ssr_pymc.bayes.sampling import Settings, Trace
from ssr_pymc.bayes.weighted import ParameterDraws, WeightedDraws, effective_size
from ssr_pymc.censoring.sample import Sample
from ssr_pymc.classical.fixed_values import fixed_value_doubts
from ssr_pymc.common.quantities import from_log_odds
from ssr_pymc.common.validation import Array
from ssr_pymc.families.external import CONSTANT
from ssr_pymc.model.design import Design
from ssr_pymc.model.problem import Problem
from ssr_pymc.model.sides import checked_problem

#: The points at first, where R has a closed form and where it is an integral.
_POINTS, _INTEGRALS = 2**16, 2**14
#: The relative error that is wanted of the 95% bound on the rarer probability, and the most points that it may take.
_BOUND_ERROR, _MOST_POINTS = 0.01, 2**17
#: The most draws of one side under one family. Each is paired with several of another side.
_MOST_DRAWS = 2**15
#: The first and the most points where every one of them needs an integral over each batch.
_POINTS_WITH_BATCHES = 2**13, 2**14
#: The doubts of a family with less weight than this are of no account.
_DOUBTED_WEIGHT = 0.01


@dataclass(frozen=True)
class Average:
    """One data set's mixture, with R at its points, and how it was drawn. It is to an average what a `Trace` is."""

    mixture: Mixture
    log_odds: Array
    settings: Settings
    diagnostics: Diagnostics
    warnings: tuple[str, ...] = ()
    #: Only one that was read from a file has these, as in `Trace`.
    idata: Any = field(default=None, repr=False)
    versions: dict[str, str] | None = None

    @property
    def candidates(self) -> Candidates:
        """The families, all of which could be fitted."""
        return self.mixture.candidates

    @property
    def heaviest(self) -> tuple[int, ...]:
        """The place of each fitted role's heaviest family."""
        return tuple(int(side.scores.argmax()) for side in self.mixture.sides.values())

    def _draws(self, weights: Mapping[int, Array] | None = None) -> ParameterDraws:
        """The points that have weight, with their places in the mixture for links."""
        places = np.arange(len(self.log_odds))
        draws = ParameterDraws(
            {"place": places}, self.log_odds, self.mixture.point_weights(weights)[0], places * REPEATS // len(places)
        )
        return draws.computable(self.candidates.question.system.remedy())

    @cached_property
    def _points(self) -> ParameterDraws:
        return self._draws()

    @property
    def law(self) -> WeightedDraws:
        """The posterior of R's log odds."""
        return self._points.law(self._points.log_odds)

    def own_bound(self, role: int, family: int, prob: float) -> float:
        """The log odds of R's bound if a role has this family, while any other roles are still averaged."""
        try:
            draws = self._draws({role: np.eye(len(self.candidates.sides[role]))[family]})
        except ValueError:
            return math.nan
        return float(draws.law(draws.log_odds).inverse_cdf(1 - prob)) if len(draws.weights) else math.nan

    def parts(self) -> list[tuple[float, Design, ParameterDraws]]:
        """For each choice of families: its share of the posterior, its design, and its draws."""
        points, parts = self._points, []
        position = np.full(len(self.log_odds), -1)
        position[points.links["place"]] = np.arange(len(points.weights))
        for choice, group in self.mixture.groups():
            places, design = group[position[group] >= 0], self.candidates.design(choice)
            weights, repeats = points.weights[position[places]], points.repeats[position[places]]
            if len(places):
                links = dict(zip(design.priors, self.mixture.links(choice, places), strict=True))
                draws = ParameterDraws(links, self.log_odds[places], weights / weights.sum(), repeats)
                parts.append((float(weights.sum()), design, draws))
        return parts

    @cached_property
    def drawn(self) -> Array:
        """The places of points of equal weight, of shape (chains, draws), for plots and ArviZ."""
        shape, rng = (self.settings.chains, self.settings.draws), np.random.default_rng(self.settings.random_seed)
        return self._points.links["place"][self.law.resampled(shape, rng)]

    def side_draws(self, role: int, family: int, count: int) -> list[Array]:
        """Draws of equal weight of one side's links under one family."""
        side, rng = self.mixture.sides[role], np.random.default_rng([self.settings.random_seed, role, family])
        own = np.flatnonzero(side.choice[0] == family)
        places = own[WeightedDraws(side.links[0, 0, own], side.density[0, own]).resampled((count,), rng)]
        return list(side.links[: len(self.candidates.sides[role][family].slots), 0, places])

    def trace(self, choice: Sequence[int], draws: int | None = None) -> Trace:
        """Draws of equal weight from the posterior under one family for each fitted role."""
        settings, design = replace(self.settings, draws=draws or self.settings.draws), self.candidates.design(choice)
        shape, count = (settings.chains, settings.draws), settings.chains * settings.draws
        pairs = zip(self.mixture.sides, choice, strict=True)
        links = [link.reshape(shape) for role, family in pairs for link in self.side_draws(role, family, count)]
        diagnostics = Diagnostics(math.nan, count, count, count, 0, self.diagnostics.pareto_k, count)
        named = dict(zip(design.priors, links, strict=True))
        return Trace(named, design.log_odds(links), {}, settings, diagnostics, versions=self.versions)

    def asked_again(self, question: Design, places: Any = slice(None)) -> Mixture:
        """The points at `places`, for another question of the same samples, or of the strength's alone."""
        kept = list(self.mixture.sides.values())[-len(question.fitted) :]
        sides = {role: side.take(places) for role, side in zip(question.fitted, kept, strict=True)}
        return Mixture(self.candidates.narrowed(question), sides)


def _for_role(text: str, role: str) -> str:
    """A message about a side that was fitted alone, as the strength, under its true role."""
    return re.sub(r"\bstrength(?=_| sample)", role, text)


def _side_doubts(design: Design, sample: Sample) -> list[str]:
    """Refuse a candidate that doesn't suit a sample, and return any doubts."""
    sides: Any = {"stress": design.known[0], "strength": sample}
    priors = {name: prior for name, prior in design.priors.items() if prior is not None}
    problem = checked_problem(sides, design.families[-1], fixed=design.fixed_by_name, priors=priors, at=design.at)
    laplace = approximate(problem)
    return check_proper(laplace) + fixed_value_doubts(problem) + check_room(laplace)


def _weak_data_doubt(problem: Problem, role: str) -> list[str]:
    fault = problem.one_sidedness(1)
    if not fault and problem.size > 1 and problem.shows_no_spread(1):
        fault = "the strength sample shows no spread"
    if not fault:
        return []
    return [
        f"R owes much to the priors, and the weights say nothing of the families, because {_for_role(fault, role)}. "
        "Choose a family on other grounds, and give it priors that you can defend, or fix its shape."
    ]


def _without_faults(candidates: Candidates, fits: Fits) -> tuple[Candidates, Fits]:
    """The candidates that have a posterior, and their fits."""
    question, faults = candidates.question, {}
    for role, own in fits.items():
        for name, fit in zip(candidates.names(role), own, strict=True):
            if np.isneginf(fit.score[0]):
                fault = fit.faults.get(0, "The likelihood is 0 wherever it was tried.")
                faults[role, name] = _for_role(fault, question.roles[role])
    kept = {role: [fit for fit in own if np.isfinite(fit.score[0])] for role, own in fits.items()}
    return candidates.narrowed(question, faults), kept


def _precise(
    candidates: Candidates,
    samples: Mapping[int, Sample],
    settings: Settings,
    progress: Callable[[float], None] | None,
) -> tuple[Average, Fits]:
    """Weigh the points; and weigh more of them, afresh, if the bound's error is too large."""
    rng, rows = np.random.default_rng(settings.random_seed), {role: sample.rows for role, sample in samples.items()}
    question = candidates.question
    is_closed = CONSTANT in question.families and not needs_quadrature(question)
    points = max(_POINTS if is_closed else _INTEGRALS, 2 ** (4 * settings.chains * settings.draws - 1).bit_length())
    points, most = _POINTS_WITH_BATCHES if question.batched else (points, _MOST_POINTS)
    thin, first = 1, points
    while True:
        draws = points // 2 if is_closed else min(points // 2, max(first, _MOST_DRAWS))
        candidates, fits = _without_faults(candidates, fit_sides(candidates, rows, draws, rng, settings, progress))
        mixture = mix(candidates, fits, points, rng)
        if thin > 1:
            mixture = thin_out(mixture, thin, rng)
        average = Average(mixture, mixture.log_odds[0], settings, _diagnostics(mixture, fits))
        law = average.law
        error, wanted = law.bound_error(0.95), _BOUND_ERROR * from_log_odds(-abs(law.inverse_cdf(0.05)))
        # More points are of no use where they only repeat the draws of chains.
        if not error > wanted or points >= most or settings.sampler != "importance":
            return average, fits
        points, progress = most, None
        thin = 1 if is_closed or question.batched else points // (first if error < 3 * wanted else 2 * first)


def _diagnostics(mixture: Mixture, fits: Fits) -> Diagnostics:
    """The worst Pareto k, and the worst of any chains, among the families that count."""
    counted = [
        fit
        for role, own in fits.items()
        for fit, weight in zip(own, mixture.sides[role].weights[0], strict=True)
        if weight >= _DOUBTED_WEIGHT
    ]
    chains = [fit.chains[0] for fit in counted if fit.chains]
    shapes = [float(fit.pareto_k[0]) for fit in counted if not fit.chains]
    ess = float(effective_size(mixture.point_weights()[0]))
    bulk, tail = (min([ess, *(getattr(one, name) for one in chains)]) for name in ("ess_bulk", "ess_tail"))
    r_hat, divergences = max((one.r_hat for one in chains), default=math.nan), sum(one.divergences for one in chains)
    points = mixture.shape[1] if shapes else None
    return Diagnostics(r_hat, bulk, tail, bulk, divergences, max(shapes, default=None), points)


def average_once(
    candidates: Candidates,
    samples: Mapping[int, Sample],
    settings: Settings,
    progress: Callable[[float], None] | None = None,
) -> Average:
    """Check each candidate against its sample, weigh and mix those that suit, and collect every doubt."""
    roles, doubts, unsuited = candidates.question.roles, {}, {}
    for role, designs in candidates.sides.items():
        for name, design in zip(candidates.names(role), designs, strict=True):
            is_passed_over, reason = candidates.passed_over(role, design, samples[role].rows)
            if is_passed_over[0]:
                unsuited[role, name] = reason
                continue
            try:
                doubts[role, name] = _side_doubts(design, samples[role])
            except ValueError as error:
                unsuited[role, name] = _for_role(str(error), roles[role])
    average, fits = _precise(candidates.narrowed(candidates.question, unsuited), samples, settings, progress)
    candidates, warnings = average.candidates, []
    for role, own in fits.items():
        weights = average.mixture.sides[role].weights[0]
        problems = [Problem(design, [None, samples[role].rows]) for design in candidates.sides[role]]
        warnings += _weak_data_doubt(problems[int(weights.argmax())], roles[role])
        warnings += [_for_role(text, roles[role]) for text in few_batches_doubts(problems[int(weights.argmax())])]
        for name, fit, weight, problem in zip(candidates.names(role), own, weights, problems, strict=True):
            links = dict(zip(problem.design.priors, fit.links[:, 0], strict=True))
            found = doubts[role, name] + check_poles(problem, links)
            found += fit.chains[0].doubts(settings.sampler.replace("importance", "nuts")) if fit.chains else []
            if weight >= _DOUBTED_WEIGHT:
                warnings += [f"Of {name} for the {roles[role]}: {_for_role(text, roles[role])}" for text in found]
    return replace(average, warnings=tuple(warnings))
