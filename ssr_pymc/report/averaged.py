"""What the report of an average over families has that another hasn't."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial

from ssr_pymc.averaging.averaged_summary import AveragedSummary, heaviest_families
from ssr_pymc.common.display import Table
from ssr_pymc.contracts import Model
from ssr_pymc.report.blocks import Block
from ssr_pymc.report.pictures import picture
from ssr_pymc.report.plots.weights import plot_weights, weights_size

#: How each section says that some of it is of the heaviest families alone.
_OF_THE_HEAVIEST = {
    "model": "Each candidate has parameters and priors of its own. Those below are of {}.",
    "comparison": "The other methods need one model, so they take {}. Their intervals don't allow for other families.",
    "checks": "The checks of fit, extrapolation, priors and single units are of {}.",
}


def weights_block(summary: AveragedSummary, further: Sequence[Table]) -> Block:
    """The families' weights and own bounds, before any `further` tables."""
    card = summary.family_card()
    guide = "A weight goes as exp(-AIC / 5). The average allows for these families, and for none with a heavier tail."
    lead = summary.basis().replace("It is", "The answer is", 1)
    return Block(lead=lead, tables=[*card.tables, *further], notes=[*card.notes, guide])


def of_an_average(
    sections: Mapping[str, list[Block]], model: Model, summary: AveragedSummary
) -> dict[str, list[Block]]:
    """The sections with the plot of the weights, and a word wherever they are of the heaviest families alone."""
    changed = dict(sections)
    for name, text in _OF_THE_HEAVIEST.items():
        changed[name] = [Block(lead=text.format(heaviest_families(model))), *sections[name]]
    caption = "The area of a dot is the family's weight. A hollow arrow is a bound that is off the scale."
    drawn = picture(partial(plot_weights, summary), "The families' weights and bounds", caption, weights_size(summary))
    changed["plots"] = [Block("The families", picture=drawn), *sections["plots"]]
    if summary.misfit is None:
        # That the test rejects one family is no fault in an average that has others.
        changed["checks"] = [
            replace(block, warnings=[text for text in block.warnings if "goodness-of-fit" not in text])
            for block in changed["checks"]
        ]
    return changed
