"""Columns that were left out, but split the values into groups that differ."""

import re
from collections.abc import Sequence

import numpy as np

from ssr_pymc.common.validation import Array
from ssr_pymc.errors import warn
from ssr_pymc.tables.assignment import Assignment
from ssr_pymc.tables.cells import code_of, is_missing, listed, text_of
from ssr_pymc.tables.headings import role_of
from ssr_pymc.tables.numbers import NumberReader
from ssr_pymc.tables.options import ReadOptions, as_list
from ssr_pymc.tables.table import Column

#: The chance of a false alarm from each of the two tests, which all the columns of a table share.
_RANK_LEVEL, _MEAN_LEVEL = 0.005, 0.002
#: In a large sample, groups that explain less than this share of the variance don't matter.
_LEAST_SHARE = 0.01
_MOST_ROWS, _MOST_GROUPS = 20_000, 500
#: With no more rows than this, no test can show that two conditions are alike.
_TOO_FEW = 8


def check_groups(
    found: Assignment, numbers: NumberReader, conditions: list[Column], ends: tuple[Array, Array, Array], wide: bool
) -> None:
    """Warn of each unused column by which the values differ. `ends` are the rows' lower, upper and count."""
    kept = np.flatnonzero(ends[2] > 0)
    if not found.rest or len(kept) < 3:
        return
    if len(kept) > _MOST_ROWS:
        kept = np.sort(np.random.default_rng(0).choice(kept, _MOST_ROWS, replace=False))
    rows = [numbers.rows[index] for index in kept.tolist()]
    lower, upper, count = (column[kept] for column in ends)
    others = [column.at(rows) for column in found.rest if not (wide and role_of(column.heading.text))]
    columns = [column for column in others if not _tells_of_failure(column, lower < upper)]
    columns += filter(None, map(_prefixes, columns[:3]))
    splits = [(column, split) for column in columns if (split := _split(column)) is not None]
    weights = count.astype(float)
    recorded = np.where(np.isfinite(lower), lower, upper)
    scores = [_ranks(recorded, recorded, weights), *_scores(lower, upper, weights)]
    for used in [*conditions, *filter(None, [found.used.get("batch")])]:
        split = _split(used.at(rows), is_used=True)
        scores = [score if split is None else score - _fitted(score, split, weights) for score in scores]
    warned: list[Column] = []
    for column, split in splits:
        if warned and column.position == 0:
            continue
        differ = _differ(scores[1:], split, weights, len(splits)) or _marks_the_top(column, split, lower, upper)
        # A test that ends at some failure shows its condition's effect in the values of its survivors too.
        differ = differ or (column.heading.names_condition and _differ(scores[:1], split, weights, len(splits)))
        untestable = weights.sum() <= _TOO_FEW and column.heading.names_condition and split.dtype.kind == "i"
        if differ or (untestable and len(column.codes) <= len(rows) / 3):
            warn(_pooling(column, found, numbers.options, differ, split.dtype.kind == "i"))
            warned.append(column)
        elif (column.heading.names_condition or column.heading.names_batch) and column.position and column.has_levels:
            numbers.notes.append(f"rows that differ in {column} were pooled; their values don't clearly differ")
    for column in others:
        if column not in warned and not found.has_status and _may_be_status(column):
            entries = listed([*column.entries, *[""] * (len(column.codes) == 1)])
            warn(
                f"Rows that differ in {column} ({entries}) were pooled into one sample. If it is a status, give "
                f"`failed={column.argument}` and `failed_code` or `censored_code`. Otherwise pick a group, as in "
                f"{column.as_where}, or give `ignore={column.argument}` to pool them."
            )


def _may_be_status(column: Column) -> bool:
    """Any two words may be one, in a language or a shorthand that isn't known here; so may a sign on some rows."""
    texts = list(map(text_of, column.codes))
    if column.is_numeric or set(texts) in ({"a", "b"}, {"ok"}) or any(re.search(r"\d", text) for text in texts):
        return False
    if len(texts) == 1:
        return len(texts[0]) <= 3 and column.entries.total() < len(column.cells)
    return len(texts) == 2 and not column.heading.describes_units


def _scores(lower: Array, upper: Array, weights: Array) -> list[Array]:
    """The rows' ranks; and their values too, or the logarithms of those, if none is censored."""
    if np.any(lower < upper):
        return [_ranks(lower, upper, weights)]
    values = np.log(lower) if lower.min() > 0 else lower / max(np.abs(lower).max(), 1e-300)
    return [_ranks(lower, upper, weights), values]


def _tells_of_failure(column: Column, censored: Array) -> bool:
    """A failure mode, or a second status, goes with the values by its nature."""
    if column.heading.hints_at_failure:
        return True
    of_censored = {cell for cell, is_censored in zip(column.cells, censored, strict=True) if is_censored}
    of_failed = {cell for cell, is_censored in zip(column.cells, censored, strict=True) if not is_censored}
    is_setting = column.heading.names_condition or column.heading.names_batch
    return len(of_censored) == 1 and not of_censored & of_failed and not is_setting


def _prefixes(column: Column) -> Column | None:
    """The letters of names such as T1, T2, C1 and C2, as a column that has no position."""
    if column.has_levels or not all(isinstance(code, str) for code in column.codes) or column.heading.names_remark:
        return None
    letters = Column(column.heading, 0, [re.sub(r"\d+(?=\D*$)", "", text_of(cell)) for cell in column.cells])
    return letters if len(letters.entries) <= 10 and not re.search(r"\d{4}", text_of(letters.cells[0])) else None


def _split(column: Column, is_used: bool = False) -> Array | None:
    """Each row's group, as an integer; or, for a condition that was set freely, its rank, as a float."""
    if len(column.entries) <= _MOST_GROUPS or is_used or column.heading.names_condition:
        codes = {cell: "" if is_missing(cell) else code_of(cell) for cell in dict.fromkeys(column.cells)}
        levels = {code: level for level, code in enumerate(dict.fromkeys(codes.values()))}
        if 1 < len(levels) <= min(len(column.cells) / 2, _MOST_GROUPS):
            return np.array([levels[codes[cell]] for cell in column.cells])
        if (is_used or column.heading.names_condition) and len(levels) > 1 and str not in map(type, levels):
            settings = np.array([codes[cell] for cell in column.cells])
            return _ranks(settings, settings, np.ones(len(settings)))
    return None


def _ranks(lower: Array, upper: Array, weights: Array) -> Array:
    """Gehan's scores: the share of units that are surely below each row, less the share surely above it."""
    # A censored unit lies beyond its end, so it is ordered against a failure at that very value.
    low = np.where(lower < upper, np.nextafter(lower, np.inf), lower)

    def total(ends: Array, limits: Array, side: str) -> Array:
        order = np.argsort(ends)
        return np.r_[0, np.cumsum(weights[order])][np.searchsorted(ends[order], limits, side)]  # type: ignore[call-overload]

    return (total(upper, low, "left") + total(low, upper, "right")) / weights.sum() - 1


def _fitted(score: Array, split: Array, weights: Array) -> Array:
    """The groups' means, or the line through a condition."""
    if split.dtype.kind == "i":
        return (np.bincount(split, weights * score) / np.bincount(split, weights))[split]
    centred = split - np.average(split, weights=weights)
    slope = np.sum(weights * centred * score) / np.sum(weights * centred**2)
    return np.average(score, weights=weights) + slope * centred


def _share(score: Array, split: Array, weights: Array) -> float:
    """The share of the score's variance that the split explains."""
    centred = score - np.average(score, weights=weights)
    total = np.sum(weights * centred**2)
    return float(np.sum(weights * _fitted(centred, split, weights) ** 2) / total) if total > 1e-20 else 0.0


def _differ(scores: Sequence[Array], split: Array, weights: Array, tests: int) -> bool:
    """Kruskal and Wallis's test; and, where ranks are too few to be sure, an analysis of variance."""
    from scipy.special import betainc, chdtrc

    units, freedom = weights.sum(), split.max() if split.dtype.kind == "i" else 1
    shares = [min(_share(score, split, weights), 1.0) for score in scores]
    by_rank = chdtrc(freedom, (units - 1) * shares[0])
    if by_rank < _RANK_LEVEL / tests:
        return shares[0] > _LEAST_SHARE
    if len(shares) == 1 or by_rank > 0.1 or units > 60:
        return False
    return bool(betainc((units - freedom - 1) / 2, freedom / 2, 1 - shares[1]) < _MEAN_LEVEL / tests)


def _marks_the_top(column: Column, split: Array, lower: Array, upper: Array) -> bool:
    """Whether the failures that tie for the greatest value, as run-outs do, alone carry some remark."""
    top = (lower == lower.max()) & (lower == upper)
    if split.dtype.kind != "i" or top.sum() < 2 or not np.array_equal(split == split[top][0], top):
        return False
    is_remark = len(column.entries) == 1 and not is_missing(column.cells[int(top.argmax())])
    return is_remark or (top.sum() > 2 and len(top) > 8)


def _pooling(column: Column, found: Assignment, options: ReadOptions, differ: bool, grouped: bool) -> str:
    name = column.argument
    finding = ", though their values differ by more than chance" if differ else ", and are too few to compare"
    if column.position == 0:
        return (
            f"Rows whose names in {column} are of different kinds ({listed(column.entries)}) were pooled into one "
            f"sample{finding}. Give the kind a column, for `where` or `covariates`, or give "
            f"`ignore={name}` to pool them."
        )
    has_gaps = column.entries.total() < len(column.cells)
    entries = listed([*column.entries, *[""] * has_gaps])
    remedies = []
    if not found.has_status and len(column.entries) <= 2 and not column.is_numeric:
        remedies.append("If it is a status, name it with `failed`, and give `failed_code` or `censored_code`.")
    heading = column.heading
    if not has_gaps and "batch" not in found.used and (heading.names_batch or not heading.names_condition):
        remedies.append(f"If these are batches, give `batch={name}`.")
    if not has_gaps and heading.text and not (heading.names_batch and "batch" not in found.used):
        terms = [*as_list(options.covariates), heading.text]
        remedies.append(f"If it is a test condition, give `covariates={terms!r}`.")
    if grouped:
        picked = "".join(f"{key!r}: {entry!r}, " for key, entry in (options.where or {}).items())
        remedies.append(f"Pick a group, as in {column.as_where.replace('{', '{' + picked, 1)}, or give")
    ignored = f"{[*as_list(options.ignore), heading.text or column.position]!r}" if options.ignore else name
    return (
        f"Rows that differ in {column} ({entries}) were pooled into one sample{finding}. "
        f"{' '.join(remedies)}{'' if grouped else ' Give'} `ignore={ignored}` to pool them."
    )
