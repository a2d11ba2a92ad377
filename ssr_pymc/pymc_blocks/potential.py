"""The censored log-likelihood as a Potential."""

from collections.abc import Callable
from functools import partial
from typing import Any

import pymc as pm
import pytensor.tensor as pt

from ssr_pymc.censoring.likelihood import Formulas
from ssr_pymc.censoring.sample import Sample, as_sample
from ssr_pymc.families.registry import BUILT_IN
from ssr_pymc.pymc_blocks.distributions import checked_formula
from ssr_pymc.symbolic.stable import Tensor

#: PyMC's own distributions lose their far tails, so these take our formulas. Two of them hold a scale, not a rate.
_PYMC_FAMILIES: dict[Any, tuple[str, Callable[..., tuple[Tensor, ...]]]] = {
    pm.Exponential: ("exponential", lambda scale: (1 / scale,)),
    pm.Gamma: ("gamma", lambda shape, scale: (shape, 1 / scale)),
    pm.Gumbel: ("gumbel", lambda *parameters: parameters),
    pm.LogNormal: ("lognormal", lambda *parameters: parameters),
    pm.Normal: ("normal", lambda *parameters: parameters),
    pm.Weibull: ("weibull", lambda *parameters: parameters),
}


def _formulas(dist: Any) -> Formulas:
    op = dist.owner.op
    family, parameters = getattr(op, "ssr_family", None), op.dist_params(dist.owner)
    for pymc_class, (name, convert) in _PYMC_FAMILIES.items():
        if type(op) is pymc_class.rv_type:
            family, parameters = BUILT_IN[name], convert(*(value.astype("float64") for value in parameters))
    if family is None:
        return Formulas(*(partial(formula, dist, warn_rvs=False) for formula in (pm.logp, pm.logcdf, pm.logccdf)))
    return Formulas(*(lambda x, name=name: checked_formula(family, name, x, *parameters) for name in Formulas._fields))  # type: ignore[misc]


def log_likelihood(formulas: Formulas, sample: Sample) -> Tensor:
    """The sample's log-likelihood, without its scheme's constant."""
    rows, total = sample.rows, pt.constant(0.0, dtype="float64")
    parts = [
        (formulas.log_pdf, rows.failed, [rows.x]),
        (formulas.log_survival, rows.survived, [rows.x]),
        (formulas.log_cdf, rows.left_count, [rows.left]),
        (formulas.log_between, rows.interval_count, [rows.lower, rows.upper]),
    ]
    for formula, count, columns in parts:
        if count.any():
            total += pt.sum(count[count > 0] * formula(*(pt.as_tensor(column[count > 0]) for column in columns)))  # type: ignore[operator]
    return total


def censored_likelihood(name: str, dist: Any, sample: Any) -> Tensor:
    """Add a sample's censored log-likelihood to the current PyMC model, as a Potential.

    Parameters
    ----------
    name : str
    dist : TensorVariable
        The `.dist()` of one unit: one of ours, or any of PyMC's that has a `logcdf`.
    sample : Sample or array-like

    Examples
    --------
    >>> import ssr_pymc as ssr
    >>> with pm.Model() as model:
    ...     p = pm.Gamma("p", 2, 1)
    ...     _ = censored_likelihood("test", ssr.BurrXII.dist(p=p, b=2), Sample([0.3, 0.8], right=[1.0]))
    >>> model.potentials
    [test]
    """
    if not isinstance(dist, pt.TensorVariable) or not hasattr(getattr(dist.owner, "op", None), "dist_params"):
        raise ValueError(f"`dist` is {dist!r}. Give a distribution such as `ssr.BurrXII.dist(p=p, b=b)`.")
    if dist in pm.modelcontext(None).basic_RVs:
        raise ValueError(f"`dist` is the model's variable {dist.name!r}. Make it with `.dist(...)` instead.")
    if any(size != 1 for size in dist.type.shape) or dist.ndim > 1:
        raise ValueError(
            "`dist` has vector parameters, but a sample's rows are sorted and merged, so they can't be matched with "
            "its units. Call `censored_likelihood` once for each group, with that group's parameters."
        )
    return pm.Potential(name, log_likelihood(_formulas(dist), as_sample("sample", sample)))
