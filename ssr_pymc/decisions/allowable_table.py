"""Allowables side by side: a row for each group of units, and a column for each content."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from ssr_pymc.censoring.covariates import describe_condition
from ssr_pymc.censoring.sample import Sample
from ssr_pymc.common.display import Card, Table, format_percent
from ssr_pymc.decisions.allowable_result import Allowable, basis_name

NOT_CERTIFIED = (
    "These are statistical bounds, not the outcome of a handbook's certified procedure: no outlier was screened, and "
    "no scatter was pooled between groups."
)


def group_name(entries: Mapping[str, str]) -> str:
    """A group's entries in words."""
    return ", ".join(f"{column} = {entry}" for column, entry in entries.items())


@dataclass(frozen=True)
class Group:
    """Some of a file's units, and for each content their allowable, or the reason why there is none."""

    entries: Mapping[str, str]
    sample: Sample
    results: Mapping[float, Allowable | str]

    @property
    def name(self) -> str:
        """The entries in words; empty if the file is one group."""
        return group_name(self.entries)

    @property
    def found(self) -> list[Allowable]:
        """The allowables that there are."""
        return [one for one in self.results.values() if isinstance(one, Allowable)]

    def records(self, prob: float) -> list[dict[str, Any]]:
        """One plain record for each content."""
        return [
            {"group": dict(self.entries), "content": content, "prob": prob}
            | ({"value": None, "error": one} if isinstance(one, str) else one.to_dict())
            for content, one in self.results.items()
        ]


def overview(groups: Sequence[Group], prob: float) -> Card:
    """The table of every group's allowables, under a sentence that says what they mean."""
    first, contents = next(one for group in groups for one in group.found), list(groups[0].results)
    batched = any(group.sample.batches for group in groups)
    header = [*groups[0].entries, "units", "failed", *["batches"] * batched]
    header += [*(basis_name(content, prob) for content in contents), "method", "warnings"]
    rows = []
    for group in groups:
        counts = [group.sample.n, group.sample.n - group.sample.counts()["right-censored"]]
        counts += [len(group.sample.batches)] * batched
        values = ["none" if isinstance(one, str) else one.shown(one.value) for one in group.results.values()]
        methods = ", ".join(dict.fromkeys(one.method for one in group.found))
        doubts = len({doubt for one in group.found for doubt in one.warnings})
        rows.append([*group.entries.values(), *(f"{count:,}" for count in counts), *values, methods, str(doubts or "")])
    if not any(row[-1] for row in rows):
        header, rows = header[:-1], [row[:-1] for row in rows]
    units = "units from new batches" if batched else "units"
    units += f" at {describe_condition(first.at)}" if first.at else ""
    shares = [f"{format_percent(content)} the {basis_name(content, prob)}" for content in contents[1:]]
    shares.insert(0, f"{format_percent(contents[0])} of {units} exceed the {basis_name(contents[0], prob)}")
    lead = (
        f"Allowables{f' of {first.sample.label}' if first.sample.label else ''}. With {format_percent(prob)} "
        f"probability, at least {', and '.join(shares)}."
    )
    misfits = [
        ": ".join(filter(None, [group.name, one.misfit])) for group in groups for one in group.found if one.misfit
    ]
    return Card(lead, [Table(header, rows)], list(dict.fromkeys(misfits)))
