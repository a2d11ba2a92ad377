"""Whether no candidate fits a sample, and what can still be said of R without a family."""

from collections.abc import Callable

import numpy as np

from ssr_pymc.averaging.one_average import Average
from ssr_pymc.checks.distribution_free import distribution_free
from ssr_pymc.checks.misfit import Misfit, misfit
from ssr_pymc.common.display import format_percent, format_probability
from ssr_pymc.contracts import Model
from ssr_pymc.errors import NotApplicableError

#: A family with less weight than this does nothing for the average, even if it passes the test.
_LEAST_WEIGHT = 0.02


def _rejections(average: Average, model: Model, role: int, build: Callable[..., Model]) -> list[Misfit]:
    """The test's rejection of each of a role's families that has weight; or none, once one of them passes."""
    weights, found = average.mixture.sides[role].weights[0], []
    sample = model.samples[model.design.roles[role]]
    for place in np.argsort(-weights)[: max(np.sum(weights >= _LEAST_WEIGHT), 1)]:
        design = average.candidates.sides[role][place]
        alone = build(stress=1.0, strength=sample, family=design.families[-1], fixed=design.fixed_by_name, at=design.at)
        if (rejection := misfit(alone, average.settings.random_seed)) is None:
            return []
        found.append(rejection)
    return found


def _without_a_family(model: Model, prob: float) -> str:
    try:
        # The lower limit of a two-sided interval is a bound at the level halfway to 1.
        found = distribution_free(model, 2 * prob - 1)
    except NotApplicableError as error:
        return f"There is no distribution-free bound. {error}"
    if np.isnan(found.lower).any():
        return f"There is no distribution-free bound; that estimate is {format_probability(*found.estimate)}."
    bound = format_probability(*found.lower) if found.lower[0] else "0"
    return f"With no family, the distribution-free {format_percent(prob)} lower bound of R is {bound}."


def none_fits(average: Average, model: Model, build: Callable[..., Model], prob: float = 0.95) -> Misfit | None:
    """That every family is rejected for some sample, with the distribution-free bound. `build` makes a model."""
    rejected = {
        model.design.roles[role]: found
        for role in average.mixture.sides
        if (found := _rejections(average, model, role, build))
    }
    if not rejected:
        return None
    is_clear = any(all(one.is_clear for one in found) for found in rejected.values())
    rounding = next((one.advice for found in rejected.values() for one in found if one.advice), "")
    without_family = _without_a_family(model, prob)
    sentence = (
        f"No candidate family {'fits' if is_clear else 'seems to fit'} the {' or the '.join(rejected)}: the "
        f"goodness-of-fit test rejects each one that has weight, so the average's bound may not "
        f"hold.{rounding} {without_family}"
    )
    return Misfit(sentence, is_clear, without_family=without_family)
