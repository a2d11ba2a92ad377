"""Finding the estimators. There is no list of them: each module in this folder declares its own."""

from collections.abc import Mapping
from functools import cache
from importlib import import_module
from pkgutil import iter_modules
from typing import Any

from ssr_pymc import estimators
from ssr_pymc.bayes.losses import as_loss
from ssr_pymc.checks.notes import collected_doubts
from ssr_pymc.classical.model_doubts import model_doubts
from ssr_pymc.common.quantities import sign_of
from ssr_pymc.common.validation import Seed, seed_number
from ssr_pymc.contracts import Model
from ssr_pymc.errors import unknown, warn
from ssr_pymc.estimators.estimator import DECLARED, Case, Estimator


@cache
def _load() -> None:
    for module in iter_modules(estimators.__path__):
        import_module(f"{estimators.__name__}.{module.name}")


def catalogue() -> dict[str, type[Estimator]]:
    """Every estimator by its name, in the order of `compare`."""
    _load()
    return dict(sorted(DECLARED.items(), key=lambda entry: (entry[1].place, entry[0])))


def find_estimator(written: Any, loss: Any = None) -> tuple[type[Estimator], Any]:
    """The estimator that text such as "posterior:linex(1)" names, and the loss there or in `loss`, if any."""
    if not isinstance(written, str):
        raise ValueError(f"A method is a string such as 'posterior:self', not {written!r}.")
    name, colon, own_loss = (part.strip() for part in written.partition(":"))
    known = catalogue()
    if name.lower() not in known:
        raise unknown("method", name, known)
    if colon and loss is not None:
        raise ValueError(f"The method {written.strip()!r} is given a second loss, {loss}. Give only one.")
    return known[name.lower()], own_loss if colon else loss


def refuse_idle_options(estimator: type[Estimator], options: Mapping[str, Any], interval: str | None = None) -> None:
    """Refuse any option that is given, and that the estimator wouldn't use."""
    if not isinstance(options.get("plug_in", False), bool):
        raise ValueError(f"`plug_in` must be True or False, but is {options['plug_in']!r}.")
    for option, given in options.items():
        if given is not None and given is not False and not estimator.takes(option, interval):
            users = ", ".join(name for name, other in catalogue().items() if other.takes(option))
            users += " and the intervals that simulate" if option == "resamples" else ""
            raise ValueError(f"The method {estimator.name} takes no `{option}`, which is for {users}. Leave it out.")


def one_estimate(
    model: Model, method: str, loss: Any, plug_in: bool, of: str, resamples: int | None, seed: Seed, progressbar: bool
) -> float:
    """The value behind `StressStrength.estimate`."""
    estimator, loss = find_estimator(method, loss)
    refuse_idle_options(estimator, {"loss": loss, "plug_in": plug_in, "resamples": resamples})
    losses, resamples = [as_loss("self" if loss is None else loss)], 2000 if resamples is None else resamples
    sign_of(of)
    estimator.check_batches(model.design)
    with collected_doubts() as doubts:
        value = estimator.value(Case(model, losses, 0.95, resamples, seed_number(seed), progressbar, plug_in), of)
    for doubt in dict.fromkeys([*model_doubts(model.problem), *doubts]):
        warn(doubt)
    return value
