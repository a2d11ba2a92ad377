"""From a model to its draws."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from ssr_pymc.bayes.by_pymc import sample_by_pymc
from ssr_pymc.bayes.diagnostics import LARGEST_R_HAT, Diagnostics, diagnose
from ssr_pymc.bayes.exact import Exact, exact_posterior
from ssr_pymc.bayes.gibbs import sample_gibbs, scale_priors
from ssr_pymc.bayes.laplace import Laplace, approximate, refit
from ssr_pymc.bayes.laws import Density, Draws
from ssr_pymc.bayes.metropolis import sample_metropolis
from ssr_pymc.bayes.mixing import convergence
from ssr_pymc.bayes.nuts import fast_nuts_runs, sample_nuts
from ssr_pymc.bayes.precise import REPEATS, UntrustedWeightsError, sample_precisely
from ssr_pymc.bayes.propriety import check_poles, check_proper, check_room, few_batches_doubts
from ssr_pymc.bayes.weighted import ParameterDraws, WeightedDraws
from ssr_pymc.classical.model_doubts import model_doubts
from ssr_pymc.common.display import format_probability
from ssr_pymc.common.limits import MAX_CHAINS, MAX_DRAWS, check_limit
from ssr_pymc.common.progress import progress_bar
from ssr_pymc.common.quantities import from_log_odds
from ssr_pymc.common.validation import Array, Seed, probability, seed_number, whole_number
from ssr_pymc.errors import NotApplicableError, unknown
from ssr_pymc.model.condensing import condensed
from ssr_pymc.model.problem import Problem

Progress = Callable[[float], None] | None

SAMPLERS = ("nuts", "metropolis", "gibbs", "importance")
BACKENDS = ("fast", "pymc")
#: NUTS is run again with the next of these while it diverges: smaller steps cost less than a doubt.
_TARGET_ACCEPTS = (0.8, 0.95, 0.995)
#: Chains whose ESS is below this share of their draws are run again for longer, and thinned.
_LEAST_EFFICIENCY = 0.2
_MOST_THINNING, _MOST_STEPS, _MOST_RUNS, _FEWEST_TO_JUDGE = 8, 100, 3, 1000
_AS_FIRST_ASKED = "Of these draws, as first asked: "
#: Powers that make the priors half and twice as wide.
NARROWER, WIDER = 4.0, 0.25


@dataclass(frozen=True)
class Settings:
    """How a posterior was, or is to be, drawn."""

    sampler: str
    draws: int
    tune: int
    chains: int
    random_seed: int
    target_accept: float | None = None
    backend: str = "fast"

    @classmethod
    def checked(
        cls,
        sampler: str,
        draws: int,
        tune: int,
        chains: int,
        random_seed: Seed,
        target_accept: float | None = None,
        backend: str = "fast",
    ) -> "Settings":
        """Settings from a user's arguments."""
        if sampler not in SAMPLERS:
            raise unknown("sampler", sampler, SAMPLERS)
        if backend not in BACKENDS:
            raise unknown("backend", backend, BACKENDS)
        if backend == "pymc" and sampler not in ("nuts", "metropolis"):
            raise ValueError(f"The `backend` 'pymc' has the samplers nuts and metropolis, but not {sampler}.")
        draws, chains = whole_number("draws", draws, 4), whole_number("chains", chains)
        tune = whole_number("tune", tune, 1 if sampler in ("nuts", "importance") else 0)
        check_limit("chains", chains, MAX_CHAINS, "Four are usually enough.")
        check_limit("draws, with tuning, over all chains", chains * (draws + tune), MAX_DRAWS, "Use fewer draws.")
        if target_accept is not None and sampler != "nuts":
            raise ValueError(f"`target_accept` is for NUTS, but the sampler is {sampler!r}. Leave it out.")
        target = None if target_accept is None else probability("target_accept", target_accept)
        return cls(sampler, draws, tune, chains, seed_number(random_seed), target, backend)


@dataclass(frozen=True)
class Trace:
    """Draws of shape (chains, draws): the parameters' links, R's log odds, and the sampler's statistics."""

    links: dict[str, Array]
    log_odds: Array
    statistics: dict[str, Array]
    settings: Settings
    diagnostics: Diagnostics | None = None
    warnings: tuple[str, ...] = ()
    exact: Exact | None = field(default=None, repr=False)
    #: Only a fit that was read from a file has these: ArviZ's groups as saved, and the libraries that drew it.
    idata: Any = field(default=None, repr=False)
    versions: dict[str, str] | None = None
    #: The points of importance sampling. Every answer comes from these, and the draws above are resampled from them.
    weighted: ParameterDraws | None = field(default=None, repr=False)

    @property
    def law(self) -> Draws | WeightedDraws | Density:
        """The posterior of R's log odds, in the most precise form that there is."""
        if self.weighted:
            return self.weighted.law(self.weighted.log_odds)
        return self.exact.log_odds if self.exact else Draws(self.log_odds.ravel())

    def marginal(self, name: str, value: Callable[[Array], Array]) -> tuple[Array, Array | None]:
        """A parameter's values and their weights, None if equal. `value` turns its link into its value."""
        if self.weighted:
            return value(self.weighted.links[name]), self.weighted.weights
        return self.exact.marginals[name] if self.exact else (value(self.links[name].ravel()), None)

    def weighted_draws(self) -> ParameterDraws:
        """The weighted points; or the draws with equal weights, where a stretch of a chain stands for a repeat."""
        if self.weighted:
            return self.weighted
        count, links = self.log_odds.size, {name: link.ravel() for name, link in self.links.items()}
        repeats = np.arange(count) * REPEATS // count
        return ParameterDraws(links, self.log_odds.ravel(), np.full(count, 1 / count), repeats)


def _run(
    laplace: Laplace, settings: Settings, target_accept: float, thin: int, progress: Progress
) -> tuple[Array, dict[str, Array]]:
    """One run of the chosen sampler: draws of shape (chains, draws, coordinates), and statistics."""
    sizes = (settings.draws, settings.tune, settings.chains)
    seed = int(np.random.SeedSequence(settings.random_seed).generate_state(1)[0])
    is_fast = settings.backend == "fast"
    if not is_fast or (settings.sampler == "nuts" and laplace.view.problem.design.batched):
        return sample_by_pymc(laplace, settings.sampler, *sizes, seed, target_accept, progress, thin, is_fast)
    if settings.sampler == "nuts":
        return sample_nuts(laplace, 0, *sizes, seed, target_accept, progress, thin=thin)
    sampler: Any = sample_gibbs if settings.sampler == "gibbs" else sample_metropolis
    # Enough moves between kept draws that they are worth about as much as NUTS's.
    moves = 4 if settings.sampler == "gibbs" else laplace.view.problem.size + 1
    (points,), statistics = sampler(
        laplace, *sizes, np.random.default_rng(settings.random_seed), moves * thin, progress
    )
    return points, {name: values[0] for name, values in statistics.items()}


def _draw(laplace: Laplace, settings: Settings, progress: Progress) -> Trace:
    """Sample, and try again with more care while the chains diverge or mix slowly. Only the last run is kept."""
    if (settings.sampler, settings.backend) == ("nuts", "fast") and not fast_nuts_runs():
        settings = replace(settings, backend="pymc")
    problem, kept = laplace.view.problem, settings.chains * settings.draws
    targets = iter(_TARGET_ACCEPTS if settings.target_accept is None else [settings.target_accept])
    target, thin = next(targets), 1
    for runs_left in reversed(range(_MOST_RUNS)):
        points, statistics = _run(laplace, settings, target, thin, progress)
        links = [np.array(link[0]) for link in laplace.view.links(points[None])]
        rows = [convergence(link) for link in links]
        # A very short run can't measure its own mixing, and a very slow one isn't worth repeating: both warn.
        if not runs_left or kept < _FEWEST_TO_JUDGE or np.mean(statistics.get("n_steps", 1)) > _MOST_STEPS:
            break
        previous, share = (target, thin), np.nan_to_num(np.array(rows)[:, 1:]).min() / kept
        if np.any(statistics.get("diverging", False)):
            target = next(targets, target)
        if share < _LEAST_EFFICIENCY or (max(row[0] for row in rows) > LARGEST_R_HAT and share * kept > 400):
            wanted = thin * max(2, round(2 * _LEAST_EFFICIENCY / max(share, 0.01)))
            affordable = int(_MOST_STEPS / np.mean(statistics.get("n_steps", 1)))
            thin = max(min(wanted, _MOST_THINNING, affordable, MAX_DRAWS // kept), thin)
        if (target, thin) == previous:
            break
        if settings.sampler == "nuts":
            laplace = replace(laplace, axes=refit(points.reshape(1, kept, -1), laplace.axes)[1])
    trace = _trace(problem, links, statistics, settings)
    return replace(trace, diagnostics=diagnose(convergence(trace.log_odds), rows, statistics.get("diverging")))


def _weigh(laplace: Laplace, settings: Settings, progress: Progress) -> Trace:
    """Importance sampling; or NUTS, with a doubt that says so, if the weights can't be trusted."""
    rng, shape = np.random.default_rng(settings.random_seed), (settings.chains, settings.draws)
    try:
        weighted, diagnostics = sample_precisely(laplace, settings.chains * settings.draws, rng, progress)
    except UntrustedWeightsError as fault:
        doubt = (
            f"Importance sampling can't follow this posterior: {fault}. NUTS drew it instead, with a larger Monte "
            "Carlo error. Use more `draws` to reduce that."
        )
        return replace(_draw(laplace, replace(settings, sampler="nuts"), progress), warnings=(doubt,))
    chosen = weighted.law(weighted.log_odds).resampled(shape, rng)
    links = {name: link[chosen] for name, link in weighted.links.items()}
    return Trace(links, weighted.log_odds[chosen], {}, settings, diagnostics, weighted=weighted)


def _trace(problem: Problem, links: list[Array], statistics: dict[str, Array], settings: Settings) -> Trace:
    log_odds = np.array(np.broadcast_to(problem.log_odds(links), links[0].shape))
    if np.isnan(log_odds).any():
        raise ValueError(
            f"R can't be computed for {np.isnan(log_odds).sum():,} draws, whose parameters are too extreme. "
            + problem.design.system.remedy()
        )
    return Trace(
        {slot.name: link for slot, link in zip(problem.design.slots, links, strict=True)},
        log_odds,
        statistics,
        settings,
    )


def _weighted_again(problem: Problem, weighted: ParameterDraws) -> ParameterDraws:
    links = {slot.name: weighted.links[slot.name] for slot in problem.design.slots}
    log_odds = np.broadcast_to(problem.log_odds(list(links.values())), weighted.weights.shape)
    return replace(weighted, links=links, log_odds=log_odds).computable(problem.design.system.remedy())


def answered_again(problem: Problem, trace: Trace) -> Trace:
    """The same draws of the parameters, with the R of a problem that asks another question."""
    if not problem.size:
        raise NotApplicableError("Every parameter of the strength is fixed, so use `ssr.reliability`.")
    if trace.exact:
        # Failing that, its independent draws of the parameters still serve.
        with suppress(NotApplicableError):
            return exact_trace(problem, trace.settings.draws, trace.settings.random_seed)
    links = [trace.links[slot.name] for slot in problem.design.slots]
    again = _trace(problem, links, trace.statistics, trace.settings)
    if trace.weighted:
        again = replace(again, weighted=_weighted_again(problem, trace.weighted))
        diagnostics = trace.diagnostics
    else:
        rows = [convergence(link) for link in links]
        diagnostics = diagnose(convergence(again.log_odds), rows, trace.statistics.get("diverging"))
    return replace(again, diagnostics=diagnostics, warnings=as_first_asked(trace.warnings), versions=trace.versions)


def as_first_asked(doubts: tuple[str, ...]) -> tuple[str, ...]:
    """Doubts for another question of the same draws. One may quote a bound, which was that of the first question."""
    return tuple(text if text.startswith(_AS_FIRST_ASKED) else _AS_FIRST_ASKED + text for text in doubts)


def sample_trace(problem: Problem, settings: Settings, progressbar: bool = False) -> Trace:
    """Check a single data set's posterior, draw from it, and collect every doubt about the result."""
    if settings.sampler == "gibbs":
        scale_priors(problem)
    laplace = approximate(problem)
    doubts = check_proper(laplace) + model_doubts(problem) + check_room(laplace) + few_batches_doubts(problem)
    laplace = replace(laplace, view=condensed(laplace.view, laplace.mode[0], laplace.axes[0]))
    with progress_bar(
        f"Sampling {settings.chains} × {settings.draws:,} draws ({settings.sampler})", progressbar
    ) as progress:
        trace = (_weigh if settings.sampler == "importance" else _draw)(laplace, settings, progress)
        doubts += check_poles(problem, trace.links) + _weak_data_doubts(problem, trace)
    assert trace.diagnostics is not None
    return replace(trace, warnings=(*doubts, *trace.warnings, *trace.diagnostics.doubts(trace.settings.sampler)))


def exact_trace(problem: Problem, draws: int, random_seed: Seed) -> Trace:
    """An exact posterior, with independent draws from it for plots and ArviZ."""
    settings = replace(Settings.checked("metropolis", draws, 0, 4, random_seed), sampler="exact")
    exact = exact_posterior(problem)
    links = exact.draw(np.random.default_rng(settings.random_seed), (settings.chains, settings.draws))
    trace = _trace(problem, [links[slot.name] for slot in problem.design.slots], {}, settings)
    doubts = model_doubts(problem) + check_room(approximate(problem)) + _weak_data_doubts(problem, trace)
    return replace(trace, exact=exact, warnings=tuple(doubts))


def power_scaled_log_odds(problem: Problem, prior_power: float, random_seed: int) -> Array:
    """Draws of R's log odds with every prior raised to a power, on the log of each positive parameter."""
    laplace = approximate(problem, prior_power)
    # The PyMC model of batches has no power on its priors.
    sampler = "nuts" if not problem.design.batched and fast_nuts_runs() else "metropolis"
    points, _ = _run(laplace, Settings(sampler, 1000, 500, 4, random_seed), 0.9, 1, None)
    return laplace.view.log_odds(points[None])[0]


def _weak_data_doubts(problem: Problem, trace: Trace) -> list[str]:
    """For a sample that can't fix its distribution, how much the bound owes to the priors."""
    design, faults = problem.design, []
    for role in problem.rows:
        own = sum(slot.roles == (role,) for slot in design.slots)
        if own and (fault := problem.one_sidedness(role)):
            faults.append(fault)
        elif own > 1 and problem.shows_no_spread(role):
            faults.append(f"the {design.roles[role]} sample shows no spread")
    if not faults:
        return []
    seed = trace.settings.random_seed
    draws = (trace.log_odds, *(power_scaled_log_odds(problem, power, seed) for power in (NARROWER, WIDER)))
    limits = [np.quantile(values, 0.05, method="lower") for values in draws]
    if trace.weighted:
        limits[0] = trace.law.quantile(0.05, np.asarray)
    bound, narrower, wider = (format_probability(from_log_odds(limit), from_log_odds(-limit)) for limit in limits)
    return [
        f"R owes much to the prior, because {' and '.join(faults)}. Its 95% lower bound of {bound} would be about "
        f"{narrower} with priors half as wide, and {wider} with priors twice as wide. Give priors that you can "
        "defend, or fix the shape at a known value."
    ]
