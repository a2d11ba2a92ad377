"""The censored log-likelihood as a Potential."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pymc.distributions.dist_math import check_parameters

from ssr_pymc.censoring.likelihood import Formulas
from ssr_pymc.censoring.rows import Rows
from ssr_pymc.censoring.sample import Sample, as_sample
from ssr_pymc.families.base import Family
from ssr_pymc.families.moved import moved_formulas
from ssr_pymc.families.registry import BUILT_IN
from ssr_pymc.model.objective import ROW_KINDS, rows_by_kind
from ssr_pymc.pymc_blocks.distributions import conditions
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


class Block(NamedTuple):
    """The rows of one of the `ROW_KINDS`. Each may be one of the sample's `units`, or be moved by a `shift`."""

    columns: Sequence[Tensor]
    units: Any = None
    shift: Tensor | None = None


class Blocks(dict[str, Block]):
    """A sample by kind of row. `pymc_model()` gives its samples so, with `pm.Data` as their columns."""


def _blocks(sample: Sample, by_unit: bool) -> Blocks:
    rows = sample.rows
    if by_unit:
        units = sample.distinct.take(sample.unit_rows)
        # Each unit is a batch of its own, so that it is found again among the sorted rows.
        others = {"floor": units.truncated_below, "ceiling": units.truncated_above, "batch": np.arange(sample.n)}
        rows = Rows.from_bounds(units.lower, units.upper, np.ones(sample.n), **others)
    blocks = Blocks()
    for kind, own in rows_by_kind(rows).items():
        columns = [pt.as_tensor(own[name][0]) for name in ROW_KINDS[kind][0]]
        blocks[kind] = Block(columns, own["batch"][0].astype(np.int64) if by_unit else None)
    return blocks


def _family_of(dist: Any) -> tuple[Family | None, list[Tensor]]:
    op = dist.owner.op
    parameters = [value.astype("float64") for value in op.dist_params(dist.owner)]
    for pymc_class, (name, convert) in _PYMC_FAMILIES.items():
        if type(op) is pymc_class.rv_type:
            return BUILT_IN[name], list(convert(*parameters))
    return getattr(op, "ssr_family", None), parameters


def _varies(value: Tensor) -> bool:
    return any(size != 1 for size in value.type.shape)


def _is_by_unit(dist: Any) -> bool:
    family, parameters = _family_of(dist)
    return any(map(_varies, parameters)) if family else _varies(dist)


def _log_likelihood(dist: Any, blocks: Blocks, sample: Sample | None) -> Tensor:
    """The log-likelihood, without the scheme's constant."""
    family, parameters = _family_of(dist)

    def of_units(value: Tensor, units: Any) -> Tensor:
        return value if sample is None or not _varies(value) else pt.specify_shape(value, sample.n)[units]

    def foreign(formula: Callable[..., Tensor], units: Any, x: Tensor) -> Tensor:
        if sample is None or units is None:
            return formula(dist, x, warn_rvs=False)
        # Its parameters can't be taken apart, so every other unit stands at a value of its own.
        own = np.where(np.isfinite(sample.upper), sample.upper, sample.lower)[sample.unit_rows]
        return formula(dist, pt.set_subtensor(pt.as_tensor(own)[units], x), warn_rvs=False)[units]

    total = pt.constant(0.0, dtype="float64")
    for kind, block in blocks.items():
        if family is None:
            formulas = Formulas(*(partial(foreign, one, block.units) for one in (pm.logp, pm.logcdf, pm.logccdf)))
        elif block.shift is None:
            formulas = family.formulas(*(of_units(value, block.units) for value in parameters))
        else:
            formulas = moved_formulas(family, parameters, block.shift)
        total += pt.sum(ROW_KINDS[kind][1](formulas, *block.columns))
    if family is None:
        return total
    tests, message = conditions(family, tuple(parameters))
    return check_parameters(total, *tests, msg=message)


def censored_likelihood(name: str, dist: Any, sample: Any) -> Tensor:
    """Add a sample's censored log-likelihood to the current PyMC model, as a Potential.

    Parameters
    ----------
    name : str
    dist : TensorVariable
        A `.dist()`: one of ours, or any of PyMC's that has a `logcdf`. Each parameter is one value, or one for
        each unit in the order in which the units were given. A row with a `count` of 3 is three units.
    sample : Sample or array-like
        Its censoring and truncation are allowed for. Its covariates and batches are for `dist` to model.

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
    if isinstance(sample, Blocks):
        return pm.Potential(name, _log_likelihood(dist, sample, None))
    sample, by_unit = as_sample("sample", sample), _is_by_unit(dist)
    if dist.ndim > 1 or (by_unit and dist.type.shape[0] not in (None, sample.n)):
        raise ValueError(
            f"`dist` has parameters of shape {dist.type.shape}, but the sample has {sample.n:,} units. Give each "
            "parameter one value, or one for each unit, censored ones too."
        )
    return pm.Potential(name, _log_likelihood(dist, _blocks(sample, by_unit), sample))
