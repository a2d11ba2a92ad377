"""The report's comparison and checks. Each gives its result, or says why there is none."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from ssr_pymc.averaging.averaged_summary import AveragedSummary
from ssr_pymc.bayes.summary import Summary
from ssr_pymc.checks.cross_validation import left_out_note, row_scores
from ssr_pymc.checks.frames import ResultFrame
from ssr_pymc.checks.goodness import goodness_of_fit
from ssr_pymc.checks.misfit import FEWEST_RESAMPLES, MOST_RESAMPLES, affordable_resamples, rejection
from ssr_pymc.checks.notes import collected_doubts, joined
from ssr_pymc.checks.sensitivity import prior_sensitivity
from ssr_pymc.common.display import Card, Table, counted
from ssr_pymc.contracts import Model, ModelPosterior, ShownPosterior
from ssr_pymc.errors import NotApplicableError
from ssr_pymc.estimators.method_table import compare
from ssr_pymc.report.averaged import weights_block
from ssr_pymc.report.blocks import Block
from ssr_pymc.report.pictures import picture
from ssr_pymc.report.plots.comparison import comparison_size, plot_comparison, row_names

#: A report takes seconds, so LOO scores this many values at most.
LOO_VALUES = 40_000_000
#: Fewer resamples than these give no useful interval.
_FEWEST_FOR_INTERVAL = 500
_MOST_SAMPLED_ROWS = 20_000
#: The tables' columns as a reader of the page knows them.
_HEADINGS = {
    "estimate": "R",
    "failure_probability": "1 - R",
    "lower": "R, lower",
    "upper": "R, upper",
    "p_asymptotic": "asymptotic p",
    "p_bootstrap": "bootstrap p",
    "failed_resamples": "failed resamples",
    "distance": "K-S distance",
    "difference_se": "its error",
    "close": "close to best",
    "aic": "AIC",
}


def _attempt(heading: str, run: Callable[[], Block]) -> Block:
    """The block, with any warnings that arose on the way; or the reason why there is none."""
    with collected_doubts() as doubts:
        try:
            block = run()
        except ValueError as error:
            block = Block(lead=f"Not done. {error}")
    return replace(block, heading=heading, warnings=[*block.warnings, *doubts])


def _card(table: pd.DataFrame) -> Card:
    card = ResultFrame(table).__finalize__(table).card()
    header = [_HEADINGS.get(name, name) for name in card.tables[0].header]
    return replace(card, tables=[Table(header, card.tables[0].rows)])


def _distinct_rows(model: Model) -> int:
    return sum(len(sample.count) for sample in model.samples.values())


def _comparison(posterior: ModelPosterior, summary: Summary, table: pd.DataFrame | None) -> Block:
    if table is None:
        if posterior.is_exact and (rows := _distinct_rows(posterior.model)) > _MOST_SAMPLED_ROWS:
            raise NotApplicableError(
                f"The comparison includes MCMC, which would take long on {rows:,} distinct values. Run "
                "`posterior.compare()`, and give its table to the report as `comparison`."
            )
        affordable = affordable_resamples(posterior.model)
        # Where even a small bootstrap is slow, `compare` leaves out one of the usual size, and says so.
        resamples = min(affordable, 2000) if affordable >= _FEWEST_FOR_INTERVAL else 2000
        options: dict[str, Any] = {"prob": summary.prob, "losses": [row.loss for row in summary.rows]}
        table = compare(posterior.model, posterior=posterior, resamples=resamples, progressbar=False, **options)
    applies = table["estimate"].notna()
    missing = zip(row_names(table[~applies]), table["note"][~applies], strict=True)
    notes = [f"Not available ({name}): {reason}" for name, reason in missing]
    if not applies.any():
        return Block(lead="No method gives an estimate.", notes=notes)
    card = _card(table[applies])
    caption = (
        "Each method's estimate and interval. All but the distribution-free one assume the same family, so their "
        "agreement doesn't confirm it. An arrow is an interval's end, or if hollow an estimate, that is off the scale."
    )
    size = comparison_size(int(applies.sum()))
    drawn = picture(partial(plot_comparison, table[applies]), "The methods' estimates and intervals", caption, size)
    return replace(Block.from_card("", card, notes), picture=drawn)


def comparison_blocks(posterior: ModelPosterior, summary: Summary, table: pd.DataFrame | None) -> list[Block]:
    """The methods side by side; `table` is computed unless it is given."""
    return [_attempt("Other methods", partial(_comparison, posterior, summary, table))]


def _sampling(summary: Summary) -> Block:
    if summary.diagnostics is None:
        return Block(lead=summary.sampling_sentence())
    guide = "In a sound run R-hat is at most 1.01, each effective sample size (ESS) at least 400, and nothing diverges."
    if summary.diagnostics.pareto_k is not None:
        guide = "In a sound run the weights' Pareto k is at most 0.7, and their effective sample size (ESS) is large."
    return Block(lead=summary.sampling_sentence(), notes=[guide])


def _goodness(posterior: ModelPosterior) -> Block:
    resamples = min(affordable_resamples(posterior.model), MOST_RESAMPLES)
    if resamples < FEWEST_RESAMPLES:
        raise NotApplicableError(
            "With so many values the bootstrap would take long. Run `posterior.goodness_of_fit()`, or judge by the "
            "probability plot, which says more here: a test on so much data rejects even a harmless misfit."
        )
    table = goodness_of_fit(posterior.model, resamples=resamples, random_seed=posterior.settings.random_seed)
    card = _card(table.drop(columns=["units", "failures"]))
    guide = (
        f"The Kolmogorov-Smirnov (K-S) test of each family at its MLE. Go by the bootstrap p-value, from "
        f"{counted(resamples, 'resample')}: a small one speaks against the family."
    )
    doubt = rejection(table)
    return Block.from_card("", card, [guide], [doubt.sentence] if doubt else [])


def _extrapolation(posterior: ShownPosterior) -> Block:
    if note := posterior.extrapolation_note():
        return Block(lead=note, warnings=[note])
    return Block(lead="At least half of the overlap of stress and strength lies within the range of the data.")


def _sensitivity(posterior: ModelPosterior, prob: float) -> Block:
    found = prior_sensitivity(posterior, prob)
    return Block.from_card("", found.card(), warnings=[found.sentence()] if found.sensitive else [])


def _cross_validation(posterior: ModelPosterior) -> Block:
    rows = _distinct_rows(posterior.model)
    if rows * posterior.trace.log_odds.size > LOO_VALUES:
        raise NotApplicableError(f"Scoring {rows:,} distinct values would take long. Run `posterior.loo()`.")
    scores = row_scores(posterior.model.problem, posterior.model.samples, posterior.trace, diagnose_all=False)
    units, total = int(scores.count.sum()), scores.count @ scores.left_out
    error = np.sqrt(scores.count @ (scores.left_out - total / units) ** 2)
    lead = (
        f"Leaving out each of the {counted(units, 'unit')} in turn gives an expected log predictive density (elpd) of "
        f"{total:.1f} ± {error:.1f}, with {scores.count @ (scores.left_in - scores.left_out):.1f} effective parameters."
    )
    guide = "The elpd serves only to compare models of the same data; higher is better."
    notes = scores.doubts or [f"No unit has a Pareto k above {scores.good_k:.2f}, which would mark undue influence."]
    return Block(
        lead=joined(lead, left_out_note(posterior.model.design)), notes=[*notes, guide], warnings=scores.doubts
    )


def _families(summary: Summary, ranking: pd.DataFrame | None) -> Block:
    if isinstance(summary, AveragedSummary):
        return weights_block(summary, [] if ranking is None else _card(ranking).tables)
    if ranking is None:
        return Block(
            lead="No other family was tried for this report. The intervals hold only if the family is right, and "
            "families that fit equally well can differ widely in their tails. Allow for that with "
            "ssr.average_families, or with --family auto on the command line."
        )
    guide = "The intervals in this report hold for its own family, and don't allow for the choice among these."
    card = _card(ranking.assign(close=np.where(ranking["close"], "yes", "no")))
    return Block.from_card("", card, [guide], ranking.attrs.get("warnings", ()))


def check_blocks(posterior: ShownPosterior, summary: Summary, ranking: pd.DataFrame | None) -> list[Block]:
    """Every check, in the order in which a reviewer would ask."""
    checks = {
        "Did the computation settle?": partial(_sampling, summary),
        "Does the family fit?": partial(_goodness, posterior.leading),
        "Would another family differ?": partial(_families, summary, ranking),
        "Does R rest on the data, or on tails beyond them?": partial(_extrapolation, posterior),
        "How much is owed to the priors?": partial(_sensitivity, posterior.leading, summary.prob),
        "Does one unit drive the fit?": partial(_cross_validation, posterior.leading),
    }
    return [_attempt(heading, run) for heading, run in checks.items()]
