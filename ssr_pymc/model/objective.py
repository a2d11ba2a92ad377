"""The log-likelihood and log posterior of a model's structure, compiled once for all data."""

from collections.abc import Callable
from functools import lru_cache

import numpy as np
import pytensor.tensor as pt

from ssr_pymc.censoring.rows import Rows
from ssr_pymc.common.collector import collector_paused
from ssr_pymc.common.validation import Array
from ssr_pymc.families.base import Family
from ssr_pymc.families.moved import moved_formulas
from ssr_pymc.model.chart import Chart, Layout, chart_for
from ssr_pymc.model.design import Slot
from ssr_pymc.model.priors import ARGUMENTS, Form
from ssr_pymc.symbolic.lowering import lower
from ssr_pymc.symbolic.row_sum import Block, RowSum
from ssr_pymc.symbolic.shorthand import Shorthand
from ssr_pymc.symbolic.stable import Tensor, log

#: Logs beyond this cancel into noise, which a search could take for a peak.
_LARGEST_LOG = 1e6


def _times(count: Tensor, term: Tensor) -> Tensor:
    # A row that counts no unit adds nothing, even where its term is -inf.
    return pt.switch(count > 0, count * term, 0.0)


#: Each kind of row: its columns, and its term of the log-likelihood. Failures with removals get a
#: kind of their own because the density and the survival function share most of their work.
ROW_KINDS: dict[str, tuple[tuple[str, ...], Callable[..., Tensor]]] = {
    "failed": (("x", "failed"), lambda f, x, count: _times(count, f.log_pdf(x))),
    "survived": (("x", "survived"), lambda f, x, count: _times(count, f.log_survival(x))),
    "both": (
        ("x", "failed", "survived"),
        lambda f, x, failed, survived: _times(failed, f.log_pdf(x)) + _times(survived, f.log_survival(x)),
    ),
    "left": (("left", "left_count"), lambda f, x, count: _times(count, f.log_cdf(x))),
    "interval": (
        ("lower", "upper", "interval_count"),
        lambda f, low, high, count: _times(count, f.log_between(low, high)),
    ),
    # A truncated unit's term is divided by its chance of being seen at all.
    "floor": (("floor", "units"), lambda f, x, count: -_times(count, f.log_survival(x))),
    "ceiling": (("ceiling", "units"), lambda f, x, count: -_times(count, f.log_cdf(x))),
    "window": (("floor", "ceiling", "units"), lambda f, low, high, count: -_times(count, f.log_between(low, high))),
}


#: The kinds of row whose units have failed, and the place among its columns of the value by which they had.
EVENT_COLUMNS = {"failed": 0, "both": 0, "left": 0, "interval": 1}


def rows_by_kind(rows: Rows) -> dict[str, dict[str, Array]]:
    """The columns of each kind of row that the samples have, with any batch, and the covariates numbered from 1."""
    failed, survived = rows.failed.any(axis=0), rows.survived.any(axis=0)
    points, lefts = rows.x.shape[1], rows.x.shape[1] + rows.left.shape[1]
    # Each kind's columns, the rows of those that it takes, and where they start among all the rows.
    kinds = {
        "failed": (vars(rows), failed & ~survived, 0),
        "survived": (vars(rows), survived & ~failed, 0),
        "both": (vars(rows), failed & survived, 0),
        "left": (vars(rows), rows.left_count.any(axis=0), points),
        "interval": (vars(rows), rows.interval_count.any(axis=0), lefts),
    }
    if rows.is_truncated:
        floor, ceiling = rows.window
        below, above = np.isfinite(floor), np.isfinite(ceiling)
        for kind, applies in {"floor": below & ~above, "ceiling": above & ~below, "window": below & above}.items():
            units = rows.row_units * applies
            kinds[kind] = ({"floor": floor, "ceiling": ceiling, "units": units}, units.any(axis=0), 0)
    blocks = {}
    for kind, (columns, mask, start) in kinds.items():
        if mask.any():
            chosen = slice(None) if mask.all() else np.flatnonzero(mask)
            own = {name: columns[name][:, chosen] for name in ROW_KINDS[kind][0]}
            for place in range(rows.covariates.shape[2]):
                own[str(place + 1)] = rows.covariates[:, start + np.flatnonzero(mask), place]
            if rows.batch.size:
                own["batch"] = rows.batch[:, start + np.flatnonzero(mask)]
            blocks[kind] = own
    return blocks


def split_rows(role: int, rows: Rows) -> dict[tuple[int, str], dict[str, Array]]:
    """`rows_by_kind`, named as the inputs of a role."""
    return {
        (role, kind): {f"{role}.{kind}.{name}": column for name, column in columns.items()}
        for kind, columns in rows_by_kind(rows).items()
    }


def _log_prior(chart: Chart, slot: Slot, form: Form | None) -> Tensor:
    """The log prior in the chart's coordinates, raised to the input `prior_power` on the scale of the links."""
    parameter = chart.parameter(slot)
    value = parameter.symbolic_value(chart.link(slot))
    position = log(value) if parameter.positive else value
    stretch = position if parameter.positive else 0.0
    if form is None:
        mean, sd = chart.default_prior(slot)
        on_position = -(((position - mean) / sd) ** 2) / 2
        # A sd that moves with other parameters must stay outside the power, or it would tilt them.
        normaliser = -pt.log(sd)
    else:
        arguments = [chart.input(f"{slot.name}.prior.{place}") for place in range(len(ARGUMENTS.get(form.name, ())))]
        on_position, normaliser = form.log_density(value, *arguments) + stretch, 0.0
    return chart.input("prior_power") * on_position + normaliser - stretch + chart.log_slope(slot)


@lru_cache(maxsize=256)
def _row_term(family: Family, kind: str, is_moved: bool) -> Shorthand:
    """A kind of row's term, from the family's links, the row's columns and its shift."""
    names, term = ROW_KINDS[kind]
    links, columns, shift = [pt.dscalar() for _ in family.names], [pt.dscalar() for _ in names], pt.dscalar()
    parameters = family.symbolic_values(links)
    formulas = moved_formulas(family, parameters, shift) if is_moved else family.formulas(*parameters)
    return Shorthand([*links, *columns, shift], [term(formulas, *columns)])


@lru_cache(maxsize=256)
@collector_paused()
def compiled_objective(
    layout: Layout,
    order: int,
    row_kinds: tuple[tuple[int, str], ...] = (),
    priors: tuple[Form | None, ...] = (),
    penalty: int = 0,
    penalized_roles: tuple[int, ...] = (),
) -> RowSum:
    """A sum over a chart's coordinates, with derivatives up to `order`.

    It adds the likelihood of each (role, kind of row); each slot's prior, None being the default; and `penalty` times
    the log of (first failure - threshold) for the `penalized_roles`.
    """
    chart = chart_for(layout)
    head = pt.constant(0.0, dtype="float64")
    for slot in layout.slots:
        if chart.parameter(slot).logged:
            head += pt.switch(pt.abs(chart.link(slot)) < _LARGEST_LOG, 0.0, -np.inf)
    for slot, form in zip(layout.slots, priors, strict=False):
        head += _log_prior(chart, slot, form)
    for role in penalized_roles:
        threshold = layout.families[role].threshold
        assert threshold is not None
        head += penalty * pt.log(chart.first_event(role) - chart.value(role, threshold.name))

    blocks = []
    for role, kind in row_kinds:
        family, prefix = layout.families[role], f"{role}.{kind}"
        links = [own.symbolic_link(chart.value(role, own.name)) for own in family.parameters]
        covariates = [chart.input(f"{prefix}.{place + 1}") for place in range(len(layout.slopes[role]))]
        columns = [chart.input(f"{prefix}.{name}") for name in ROW_KINDS[kind][0]]
        term = _row_term(family, kind, bool(covariates))(*links, *columns, chart.shift(role, prefix))
        lowered, *symbols = lower([term, *columns, *covariates])
        blocks.append(Block(lowered, symbols))
    return RowSum(lower([chart.coordinate(slot) for slot in layout.slots]), lower([head])[0], blocks, order)
