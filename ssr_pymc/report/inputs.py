"""The report's account of what went in: the data as read, and the model."""

from dataclasses import fields

import numpy as np

from ssr_pymc.censoring.covariates import describe_condition
from ssr_pymc.censoring.sample import Sample
from ssr_pymc.censoring.schemes import Scheme
from ssr_pymc.common.display import Table, format_percent
from ssr_pymc.common.validation import Array, is_number
from ssr_pymc.contracts import Model, ModelPosterior
from ssr_pymc.families.external import CONSTANT
from ssr_pymc.families.names import legend
from ssr_pymc.known import Known
from ssr_pymc.model.description import batch_notes, slope_notes
from ssr_pymc.report.blocks import Block

#: A longer list of values is cut down to its two ends, of `_ENDS` entries each.
MOST_LISTED, _ENDS = 300, 12


def _scheme(scheme: Scheme | None) -> str:
    if scheme is None:
        return "not stated"
    if not scheme.is_storable:
        return type(scheme).__name__
    # A progressive scheme's removals are the right-censored units, which are listed anyway.
    numbers = {field.name: getattr(scheme, field.name) for field in fields(scheme)}  # type: ignore[arg-type]
    shown = ", ".join(f"{name} = {value:.12g}" for name, value in numbers.items() if is_number(value))
    return f"{type(scheme).__name__} ({shown or f'n = {scheme.n}'})"


def _details(sample: Sample, row: int) -> str:
    """What a row has beside its value."""
    limits = {"seen only above": sample.truncated_below, "seen only below": sample.truncated_above}
    parts = [f"{name} {ends[row]:.12g}" for name, ends in limits.items() if ends is not None and np.isfinite(ends[row])]
    if sample.batch is not None:
        parts.append(f"batch {sample.batch[row]}")
    if sample.regression is not None:
        parts.append(describe_condition({name: sample.conditions[name][row] for name in sample.regression.tested}))
    return ", ".join(parts)


def _listing(sample: Sample, rows: Array) -> str:
    def entry(row: int) -> str:
        ends = dict.fromkeys(f"{end:.12g}" for end in (sample.lower[row], sample.upper[row]) if np.isfinite(end))
        text = "\u00a0to\u00a0".join(ends)
        if details := _details(sample, row):
            text += f"\u00a0[{details}]"
        return text if sample.count[row] == 1 else f"{text}\u00a0(×{sample.count[row]:,})"

    if len(rows) <= MOST_LISTED:
        return "; ".join(map(entry, rows))
    between = f"… {len(rows) - 2 * _ENDS:,} more distinct entries …"
    return "; ".join([*map(entry, rows[:_ENDS]), between, *map(entry, rows[-_ENDS:])])


def sample_block(role: str, sample: Sample) -> Block:
    """A sample's counts, source and values."""
    right, left, exact = np.isposinf(sample.upper), np.isneginf(sample.lower), sample.lower == sample.upper
    kinds = {
        "seen exactly": exact,
        "above (right-censored)": right,
        "below (left-censored)": left,
        "between (interval-censored)": ~(exact | right | left),
    }
    rows = [
        [name, f"{sample.count[kind].sum():,}", _listing(sample, np.flatnonzero(kind))]
        for name, kind in kinds.items()
        if kind.any()
    ]
    return Block(
        f"{role.capitalize()}: {sample.label}" if sample.label else role.capitalize(),
        f"{sample.describe()}. Test scheme: {_scheme(sample.scheme)}.",
        tables=[Table(["kind", "units", "values"], rows)],
        notes=[f"Source: {sample.source}"] if sample.source else [],
    )


def _known_block(role: str, known: Known) -> Block:
    what = f"Always {known.parameters['value']:.12g}" if known.family == CONSTANT else f"The distribution {known}"
    if known.family != CONSTANT and known.family.parameters:
        what += f", with the parameters {legend(known.family)}"
    return Block(role.capitalize(), f"{what}. It is taken as known, so no doubt about it enters the intervals.")


def data_blocks(model: Model) -> list[Block]:
    """Each role's sample, or its known distribution."""
    return [
        sample_block(role, side) if isinstance(side, Sample) else _known_block(role, side)
        for role, side in model.sides.items()
    ]


def model_blocks(posterior: ModelPosterior, prob: float) -> list[Block]:
    """The families, and each parameter's prior beside its posterior."""
    model, rows = posterior.model, []
    for name in model.parameters:
        levels = [0.5, (1 - prob) / 2, (1 + prob) / 2]
        median, low, high = np.quantile(posterior.draws(name), levels, method="nearest")
        # Enough digits to tell the ends of a narrow interval apart.
        with np.errstate(all="ignore"):
            digits = int(np.clip(np.nan_to_num(3 + np.log10(np.abs(median) / (high - low))), 4, 12))
        label, prior = model.design.label(name), model.describe_prior(name)
        rows.append([label, prior, f"{median:.{digits}g}", f"{low:.{digits}g} to {high:.{digits}g}"])
    rows += [[model.design.label(name), f"fixed at {value:.12g}", "", ""] for name, value in model.fixed.items()]
    families = [[role, model.families[role].name, model.families[role].definition] for role in model.samples]

    system = model.design.system
    dependence = "follow the assumed copula" if system.copula else "be independent"
    lead = f"Stress and strength are taken to {dependence}, and the units tested to be like those in service"
    apart = [extra for extra in model.design.extras if extra in ("covariates", "batches")]
    lead += f", apart from their {' and '.join(apart)}." if apart else "."
    if len(model.sides) > 2:
        demand = "lie between the two" if system.between else "exceed every one of the"
        lead += f" The strength must {demand} stresses, which are independent too."
    notes = system.notes()
    if model.design.shared:
        notes.append(f"Shared by the samples: {', '.join(model.design.shared)}.")
    notes += slope_notes(model.design) + batch_notes(model.design)
    if None in model.design.priors.values():
        notes.append("A default prior is weak, and takes its place and width from the data.")
    if model.design.penalize_posterior:
        notes.append("The posterior is multiplied by each sample's (first failure - threshold).")
    if posterior.is_exact:
        notes.append("The parameters' figures come from independent draws, so their last digits are uncertain.")
    tables = [
        Table(["role", "family", "definition"], families),
        Table(["parameter", "prior", "median", f"central {format_percent(prob)} interval"], rows),
    ]
    return [Block(lead=lead, tables=tables, notes=notes)]
