"""Allowables from a sample of strengths alone."""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from ssr_pymc.bayes.laplace import approximate
from ssr_pymc.censoring.sample import Sample, as_sample
from ssr_pymc.checks.misfit import Misfit
from ssr_pymc.checks.notes import collected_doubts
from ssr_pymc.common.validation import Seed, probability, seed_number
from ssr_pymc.decisions.allowable_result import Allowable, AllowableRow, basis_name
from ssr_pymc.decisions.order_bounds import order_bound
from ssr_pymc.decisions.tolerance import flat_priors, survived_load
from ssr_pymc.errors import NotApplicableError, warn
from ssr_pymc.family_average import average_families
from ssr_pymc.stress_strength import StressStrength

DISTRIBUTION_FREE = "distribution_free"


def allowable(
    sample: Any,
    family: Any = "auto",
    content: float = 0.90,
    prob: float = 0.95,
    *,
    at: Mapping[str, Any] | None = None,
    families: Any = None,
    fixed: Mapping[str, float] | None = None,
    priors: Mapping[str, Any] | None = None,
    random_seed: Seed = None,
    progressbar: bool = True,
) -> Allowable:
    """The load that the share `content` of units survive, with probability `prob`.

    By default it is a B-basis value, and with `content=0.99` an A-basis value. It is a lower bound on a quantile,
    and not the outcome of a handbook's certified procedure.

    Parameters
    ----------
    sample : Sample or array-like
        The strengths. With batches, the allowable is for a unit from a new batch.
    family : str or distribution class
        A family; "auto", to average over several; or "distribution_free", to assume none.
    content, prob : float
    at : dict, optional
        The condition in service, for a sample with covariates.
    families : list, optional
        The candidates of "auto", as for `average_families`.
    fixed, priors : dict, optional
        As for `StressStrength`. Without `priors`, a normal, lognormal, Weibull or like family has flat ones, if the
        sample has three distinct failures. The allowable is then the classical tolerance bound.
    random_seed : int, optional
    progressbar : bool

    Examples
    --------
    >>> from ssr_pymc import datasets
    >>> fibres = datasets.load("carbon_10mm")
    >>> round(allowable(fibres, "lognormal", random_seed=1, progressbar=False).value, 2)
    2.18
    >>> allowable(fibres, "distribution_free").value
    2.203
    """
    sample, content, prob = as_sample("sample", sample), probability("content", content), probability("prob", prob)
    kind = family.lower().replace("-", "_") if isinstance(family, str) else None
    if families is not None and kind != "auto":
        raise ValueError("`families` lists the candidates of the family 'auto'. Choose that, or leave it out.")
    options: dict[str, Any] = {"at": at or None, "fixed": fixed or None, "priors": priors or None}
    if kind == DISTRIBUTION_FREE:
        return _without_family(sample, content, prob, options)
    load = _rough_allowable(sample, None if kind == "auto" else family, content, options)
    sides: dict[str, Any] = {"stress": load, "strength": sample}
    sampling: dict[str, Any] = {"random_seed": seed_number(random_seed), "progressbar": progressbar}
    # The fit's doubts speak of R. They are issued below, in an allowable's terms.
    with collected_doubts():
        if kind == "auto":
            posterior: Any = average_families(**sides, families=families, **options, **sampling)
            flat = {}
        else:
            design = StressStrength(**sides, family=family, **options).design
            flat = {} if priors else flat_priors(design, sample)
            options["priors"] = priors or flat
            model = StressStrength(**sides, family=family, **options)
            posterior = model.sample(sampler="importance", **sampling)
    found = _from_posterior(posterior, load, content, prob, "your" if priors else "flat" if flat else "the default")
    for doubt in found.warnings:
        warn(doubt)
    return found


def _without_family(sample: Sample, content: float, prob: float, options: Mapping[str, Any]) -> Allowable:
    bound = order_bound(sample, content, prob)
    for name in (name for name, value in options.items() if value is not None):
        raise ValueError(f"`{name}` means nothing to a distribution-free allowable. Leave it out, or choose a family.")
    notes = [bound.account]
    if sample.failures < sample.n:
        notes.append("Each censored unit counts at whichever of its ends gives the lower allowable.")
    rows = [AllowableRow(f"none ({bound.method})", 1.0, np.nan, bound.value)]
    return Allowable(bound.value, content, prob, bound.method, sample, rows, notes=notes)


def _rough_allowable(sample: Sample, family: Any, content: float, options: Mapping[str, Any]) -> float:
    """A load near the quantile. With it as the stress, the sampler makes precise just the tail that matters."""
    ends = np.r_[sample.lower, sample.upper]
    if family is None:
        family, options = "weibull" if np.all(np.isinf(ends) | (ends > 0)) else "normal", {"at": options["at"]}
    problem = StressStrength(stress=0.0, strength=sample, family=family, **options).problem
    laplace = approximate(problem)
    load = problem.design.distributions(laplace.view.links(laplace.mode))[-1].quantile(1 - content).item()
    return float(f"{load if np.isfinite(load) else ends[np.isfinite(ends)].min():.6g}")


def _from_posterior(posterior: Any, load: float, content: float, prob: float, priors: str) -> Allowable:
    def estimate_and_bound(components: Any) -> list[float]:
        return survived_load(components, content).inverse_cdf([0.5, 1 - prob]).tolist()

    components, sample = posterior.components, posterior.model.samples["strength"]
    design, law = components[0].design, survived_load(components, content)
    rows = [AllowableRow(one.design.families[-1].name, one.weight, *estimate_and_bound([one])) for one in components]
    estimate, value = estimate_and_bound(components)
    error, seed = law.quantile_error(prob), posterior.settings.random_seed

    doubts = [*posterior.warnings, *posterior.tail_doubts(prob)]
    doubts = [_about_r(doubt, load) for doubt in doubts]
    misfit = _misfit_sentence(posterior.misfit, sample, load, content, prob) if posterior.misfit else None
    if misfit and posterior.misfit.is_clear:
        doubts.append(misfit)
    least = float(sample.rows.first_event[0])
    if value <= 0 < np.min(sample.lower, initial=least, where=np.isfinite(sample.lower)):
        doubts.append(
            "The allowable isn't positive, though every value is. The data are too few or too scattered for a family "
            "that allows negative values: test more units, or choose one such as 'weibull'."
        )
    assumed = f"averages {len(rows)} families" if len(rows) > 1 else f"assumes the family {rows[0].family}"
    notes = [f"It {assumed}, under {priors} priors. With seed {seed}, its Monte Carlo error is {error:.2g}."]
    notes += [_about_r(note, load) for note in design.range_notes()]
    if not sample.covariates and estimate < least < np.inf:
        notes.append(f"It is an extrapolation: even the estimate lies below the first failure, {least:.6g}.")
    method = "average over families" if len(rows) > 1 else rows[0].family
    rows.sort(key=lambda row: -row.weight)
    return Allowable(
        value, content, prob, method, sample, rows, estimate, error, design.at, seed, doubts, notes, misfit
    )


def _misfit_sentence(misfit: Misfit, sample: Sample, load: float, content: float, prob: float) -> str:
    """A rejection in an allowable's terms. Where no candidate fits, it gives the value that assumes none."""
    if not misfit.without_family:
        return _about_r(misfit.sentence, load)
    try:
        free = _without_family(sample, content, prob, {})
        instead = f"The distribution-free {basis_name(content, prob)} is {free.shown(free.value)}."
    except NotApplicableError:
        instead = "This sample has no distribution-free allowable."
    return misfit.sentence.removesuffix(misfit.without_family) + instead


def _about_r(doubt: str, load: float) -> str:
    """A doubt about the fit, which may speak of an R that the user never asked for."""
    doubt = re.sub(r"\bR (?=rests on|assumes)", "The allowable ", doubt)
    meaning = f" Here R is the share of units that survive {load:g}, and the allowable is as doubtful."
    return doubt + meaning if re.search(r"\bR\b(?!-)", doubt) else doubt
