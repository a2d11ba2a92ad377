"""Every method's estimate of R, side by side."""

from collections.abc import Iterable
from typing import Any

from ssr_pymc.bayes.losses import as_losses
from ssr_pymc.checks.frames import ESTIMATE_COLUMNS, ResultFrame
from ssr_pymc.checks.result_rows import Row
from ssr_pymc.classical.bootstrap import checked_resamples
from ssr_pymc.classical.intervals import INTERVALS
from ssr_pymc.common.validation import Seed, probability, seed_number
from ssr_pymc.contracts import Model
from ssr_pymc.errors import NotApplicableError, unknown
from ssr_pymc.estimators.catalogue import catalogue
from ssr_pymc.estimators.estimator import Case, Estimator

COLUMNS = ["method", "loss", *ESTIMATE_COLUMNS, "interval", "note"]


def chosen_methods(methods: Any) -> tuple[list[type[Estimator]], list[str]]:
    """The estimators that `methods` asks for, in the table's order, and the further intervals."""
    known, several = catalogue(), isinstance(methods, Iterable) and not isinstance(methods, str)
    # "exact" and "bootstrap" name estimators, whose rows hold those intervals already.
    intervals = [name for name in INTERVALS if name not in known]
    groups = {"usual": [name for name in known if known[name].usual], "all": [*known, *intervals]}
    names: list[str] = []
    for given in methods if several else ["usual" if methods is None else methods]:
        name = given.strip().lower() if isinstance(given, str) else given
        if name not in [*known, *intervals, *groups]:
            raise unknown("method", given, [*known, *intervals, *groups])
        names += groups.get(name, [name])
    if not names:
        raise ValueError("`methods` is empty. Give at least one, such as 'mle'.")
    asked = [name for name in intervals if name in names]
    for interval in asked:
        owners = [name for name in known if interval in known[name].intervals]
        if not set(owners) & set(names):
            names.append(owners[0])
    return [known[name] for name in known if name in names], asked


def compare(
    model: Model,
    *,
    losses: Any = None,
    prob: float = 0.95,
    posterior: Any = None,
    resamples: int = 2000,
    random_seed: Seed = None,
    progressbar: bool = True,
    methods: str | Iterable[str] | None = None,
) -> ResultFrame:
    """The table behind `StressStrength.compare`. A method that doesn't apply has NaN, and its reason as the note."""
    chosen, prob, resamples = as_losses(losses), probability("prob", prob), checked_resamples(resamples)
    if posterior is not None and getattr(posterior, "model", None) is not model:
        raise ValueError("`posterior` must be a posterior of this same model. Call its own `compare()`.")
    seed = posterior.settings.random_seed if posterior and random_seed is None else seed_number(random_seed)
    estimators, intervals = chosen_methods(methods)
    case, rows = Case(model, chosen, prob, resamples, seed, progressbar, intervals=intervals, posterior=posterior), []
    for estimator in estimators:
        try:
            estimator.check_batches(model.design)
            rows += estimator.rows(case)
        except NotApplicableError as error:
            rows.append(Row(estimator.title, note=str(error)))
    table = ResultFrame([[row.method, row.loss, *row.numbers, row.interval, row.note] for row in rows], columns=COLUMNS)
    quantity = model.design.system.quantity
    lead = " ".join([f"Estimates of {quantity}, by method.", *model.design.notes()])
    table.attrs.update(lead=lead, quantity=quantity, prob=prob, random_seed=seed)
    return table
