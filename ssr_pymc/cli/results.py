"""The results of a fit, as text and as JSON."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ssr_pymc._version import __version__
from ssr_pymc.averaging.averaged_summary import AveragedSummary, heaviest_families
from ssr_pymc.bayes.summary import Summary, without_nan
from ssr_pymc.censoring.sample import Sample
from ssr_pymc.checks.extrapolation import TRY_OTHER_FAMILIES
from ssr_pymc.cli.spelling import Spelling
from ssr_pymc.cli.terminal import wrapped
from ssr_pymc.common.display import Card, Table, counted, format_percent
from ssr_pymc.contracts import ModelPosterior
from ssr_pymc.families.external import CONSTANT
from ssr_pymc.known import Known


def source_text(sample: Sample) -> str:
    """How a sample was read, without the counts, which stand beside it."""
    return (sample.source or "").removesuffix(f" Found {sample.describe()}.")


def data_text(sides: Mapping[str, Sample | Known]) -> str:
    """Each role's counts, and how its file was read."""
    lines = []
    for role, side in sides.items():
        if isinstance(side, Known):
            constant = side.family == CONSTANT
            lines.append(f"{role}: always {side.parameters['value']:.15g}" if constant else f"{role}: known, {side}")
        else:
            lines.append(wrapped(f"{role}: {side.describe()}"))
            if side.source:
                lines.append(wrapped(source_text(side), indent="  "))
    return "\n".join(lines)


@dataclass
class Findings:
    """Everything that a run found. `comparison` and `ranking` are DataFrames, if they were asked for."""

    posterior: Any
    summary: Summary
    warnings: Sequence[str]
    title: str | None = None
    comparison: Any = None
    ranking: Any = None

    def text(self) -> str:
        """The answer first, then what it rests on."""
        model, answer = self.posterior.model, replace(self.summary, samples={}).card()
        if self.ranking is not None:
            advice = "The ranking below shows how much other families differ."
            answer = replace(answer, notes=[note.replace(TRY_OTHER_FAMILIES, advice) for note in answer.notes])
        tables = [frame.card() for frame in (self.ranking, self.comparison) if frame is not None]
        parts = [wrapped(self.title or ""), card_text(answer), data_text(model.sides)]
        parts += map(card_text, [self._model_card(), *tables])
        if self.warnings:
            parts.append(
                wrapped(f"These results come with {counted(len(self.warnings), 'warning')}, on standard error.")
            )
        return "\n\n".join(filter(None, parts))

    def _model_card(self) -> Card:
        model = self.posterior.model
        rows = []
        for name, found in _parameters(self.posterior.leading, self.summary.prob).items():
            low, high = found["interval"]
            label, prior = model.design.label(name), model.describe_prior(name)
            rows.append([label, f"{found['median']:.5g}", f"{low:.5g} to {high:.5g}", prior])
        fixed = ", ".join(f"{model.design.label(name)} = {value:.6g}" for name, value in model.fixed.items())
        families = ", ".join(f"{model.families[role].name} for the {role}" for role in model.samples)
        if len({model.families[role] for role in model.samples}) == 1:
            families = model.families[next(iter(model.samples))].name
        header = ["parameter", "median", f"central {format_percent(self.summary.prob)}", "prior"]
        notes = [f"Fixed: {fixed}."] if fixed else []
        notes += [note for note in model.card().notes if note not in model.design.notes()]
        lead = f"The family is {families}."
        if isinstance(self.summary, AveragedSummary):
            lead = f"These are the parameters of {heaviest_families(model)}."
        return Card(lead, [Table(header, rows)], notes)

    def json(self) -> str:
        """`Summary.to_dict`, with the data as read, the model, and the tables that were asked for."""
        model, found = self.posterior.model, self.summary.to_dict()
        for role, sample in model.samples.items():
            found["samples"][role].update(counts=sample.counts(), label=sample.label, source=sample.source)
            found["samples"][role].update(covariates=sample.covariates, truncated=sample.truncated_counts())
            found["samples"][role].update(batches=sample.batches)
        found["known"] = {
            role: {"family": side.family.name, "parameters": side.parameters}
            for role, side in model.sides.items()
            if isinstance(side, Known)
        }
        found["model"] = {
            "families": {role: model.families[role].name for role in model.samples},
            "shared": model.design.shared,
            "fixed": model.fixed,
            "priors": {name: prior.text() for name, prior in model.priors.items()},
            "default_priors": list(filter(model.design.has_default_prior, model.design.priors)),
            "penalize_posterior": model.design.penalize_posterior,
        }
        found["parameters"] = _parameters(self.posterior.leading, self.summary.prob)
        found["slopes"] = model.design.slopes_by_term(
            {name: {"fixed": value} for name, value in model.fixed.items()} | found["parameters"]
        )
        for key, frame in (("comparison", self.comparison), ("family_ranking", self.ranking)):
            if frame is not None:
                found[key] = (frame.reset_index() if frame.index.name else frame).to_dict("records")
        found.update(title=self.title, warnings=self.warnings, version=__version__)
        return json.dumps(without_nan(found), indent=2, allow_nan=False)


def card_text(card: Card) -> str:
    """A card for the terminal, without its warnings, which have gone to standard error."""
    notes = [wrapped(Spelling().of_model(note)) for note in card.notes if not note.startswith("Warning: ")]
    opening = [wrapped(Spelling().of_model(line)) for line in card.opening]
    return Card(wrapped(card.lead), card.tables, notes, opening).text()


def _parameters(posterior: ModelPosterior, prob: float) -> dict[str, dict[str, Any]]:
    """Each parameter's median and central interval, which exist even where its mean doesn't."""
    design, found = posterior.model.design, {}
    for slot in design.slots:
        values, weights = posterior.trace.marginal(slot.name, design.parameter(slot).value)
        levels = [(1 - prob) / 2, 0.5, (1 + prob) / 2]
        low, median, high = np.quantile(values, levels, weights=weights, method="inverted_cdf").tolist()
        found[slot.name] = {"median": median, "interval": [low, high]}
    return found
