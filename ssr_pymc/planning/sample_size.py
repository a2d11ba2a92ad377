"""`plan_test`: the least test whose analysis will show a target."""

import math
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any

from scipy.special import logit

from ssr_pymc.censoring.schemes import Complete, Scheme
from ssr_pymc.common.display import format_percent, format_probability
from ssr_pymc.common.limits import check_limit
from ssr_pymc.common.progress import progress_bar
from ssr_pymc.common.quantities import both_sides
from ssr_pymc.common.validation import Seed, finite_number, is_number, probability, seed_number, whole_number
from ssr_pymc.errors import NotApplicableError, warn
from ssr_pymc.interference.system import System
from ssr_pymc.planning import plan_notes
from ssr_pymc.planning.plan import Plan, share_error, table_row
from ssr_pymc.planning.planner import Path, Planner, faults
from ssr_pymc.planning.premises import Premises, read_premises
from ssr_pymc.planning.sizing import Sizing, sizing_of, smallest_size, strength_sizing
from ssr_pymc.planning.trials import Layout, Trial, Trials, Workers
from ssr_pymc.study.method import MODEL_OPTIONS
from ssr_pymc.study.runners import WorkersLostError, check_workers, connected

_MOST_UNITS, _MOST_REPLICATIONS = 100_000, 1_000_000
#: For the progress bar: about how many sizes a plan simulates in full, without costs and with them.
_USUAL_SIZES = {False: 9, True: 16}


def plan_test(
    *,
    stress: Any = None,
    strength: Any,
    reliability: float,
    prob: float = 0.95,
    assurance: float = 0.8,
    scheme: Scheme | Sizing | None = None,
    stop: float | None = None,
    failure_share: float | None = None,
    stress_scheme: Scheme | Sizing | int | None = None,
    costs: Mapping[str, float] | None = None,
    include_pilot: bool = False,
    system: System | None = None,
    family: Any = None,
    shared: str | Iterable[str] | None = None,
    fixed: Mapping[str, float] | None = None,
    priors: Mapping[str, Any] | None = None,
    penalize_posterior: bool | None = None,
    n: int | None = None,
    max_n: int = 2000,
    replications: int = 2000,
    random_seed: Seed = None,
    n_jobs: int = 1,
    client: Any = None,
    progressbar: bool = True,
) -> Plan:
    """The least number of units whose analysis will show that R reaches a target, with the wanted assurance.

    The assurance is the chance that the posterior's `prob` lower bound on R is at least `reliability`. It comes from
    simulating the test and analysing each result. If no n is enough, `NotApplicableError` says what can be shown.

    Parameters
    ----------
    stress : number, Known, frozen SciPy distribution, or a list of those
        With a pilot, leave it out to keep the pilot's own.
    strength : Known, frozen SciPy distribution, Posterior or AveragedPosterior
        A guess, or a pilot's posterior, from which each simulated test draws its own truth.
    reliability, prob, assurance : float
        The target, the level of the bound, and the wanted chance that the bound reaches the target.
    scheme : Scheme or function of n, optional
        How the strength is tested; by default, every unit to failure. A scheme is a pattern whose proportions are
        kept, so ``TypeII(10, 5)`` stops at half of any n.
    stop, failure_share : float, optional
        In place of `scheme`: the test ends at this load, or when this share of the units has failed, or at the first
        of the two.
    stress_scheme : Scheme, int or function of n, optional
        The stress is measured too, in this test of a fixed size, or in one that grows with the strength's n. By
        default it is known.
    costs : dict, optional
        What one unit costs, as in ``{"strength": 40, "stress": 1}``. The stress is then measured, and the cheapest
        split is found; `stress_scheme` is a pattern, or a function of the stress's own size.
    include_pilot : bool
        The final analysis adds the pilot's data to the new units.
    system : System, optional
        How the part is used; with a pilot, its own by default.
    family, shared, fixed, priors, penalize_posterior
        The final analysis, as for `StressStrength`; `family` may be "auto", or a list to average over. By default it
        fits the guess's family, or is the pilot's own analysis.
        With another family than the pilot's, none of the pilot's options is kept.
    n : int, optional
        Rate a test of this size, and search for none.
    max_n : int
        The largest test that is tried.
    replications : int
        Simulated tests of each size. The default gives an assurance of 80% to a standard error of 0.9%.
    random_seed, n_jobs, client, progressbar
        As for `Study.run`. The same seed gives the same plan on any number of workers.

    Examples
    --------
    >>> from ssr_pymc import Known
    >>> guess = Known("normal", mu=500, sigma=30)
    >>> plan = plan_test(stress=350, strength=guess, reliability=0.99, replications=500, progressbar=False)
    >>> 6 <= plan.n <= 9
    True
    """
    reliability, prob = probability("reliability", reliability), probability("prob", prob)
    wanted, replications = probability("assurance", assurance), whole_number("replications", replications, 100)
    check_limit("replications", replications, _MOST_REPLICATIONS, "A few thousand are usually enough.")
    largest = whole_number("max_n", max_n, 2) if n is None else math.ceil(1.5 * whole_number("n", n))
    check_limit("units", n or largest, _MOST_UNITS, "Plan a smaller test.")
    if n is not None and costs is not None:
        raise ValueError("`n` fixes the test, so `costs` has no split to choose. Leave one of them out.")
    n_jobs, seed = check_workers(n_jobs, client), seed_number(random_seed)
    options = dict(zip(MODEL_OPTIONS, (family, shared, fixed, priors, penalize_posterior), strict=True))
    samples_stress = stress_scheme is not None or costs is not None
    premises = read_premises(stress, strength, system, options, include_pilot, samples_stress)
    sizing, measured = strength_sizing(scheme, stop, failure_share), _stress_sizing(stress_scheme, costs)
    prices = None if costs is None else _checked_costs(costs, premises.stresses)
    if n is None:
        _refuse_unreachable(premises, reliability, wanted)
    fewest = 1 if include_pilot or n == 1 else 2
    together = {"scheme": sizing} | ({"stress_scheme": measured} if measured and not prices else {})
    sizes = range(smallest_size(together, fewest, largest), largest + 1)

    def path(size: int) -> Layout:
        return Layout(sizing(size), measured and measured(size))

    with _workers(n_jobs, client, replications * _USUAL_SIZES[bool(prices)], progressbar) as workers:
        trials = Trials(premises, premises.belief, prob, replications, seed, workers)
        planner, start = Planner(trials, reliability, wanted, sizing, sizes), None
        chosen_path: Path = path
        if prices and measured:
            stress_sizes = range(smallest_size({"stress_scheme": measured}, 2, largest), largest + 1)
            count, start = planner.cheapest(measured, stress_sizes, prices)
            chosen_path = _beside(sizing, measured(count))
        size = planner.least_on_curve(chosen_path, start) if n is None else int(n)
        curve = planner.curve(chosen_path, size)
        (trial,) = trials.run([chosen_path(size)])
        wrong_pass = _wrong_pass(trials, trial, premises, reliability)

    rows, ceiling = (
        [table_row(one, reliability, prices) for one in curve],
        premises.belief.chance_above(logit(reliability)),
    )
    notes = [
        premises.truth_in_words(),
        *plan_notes.pilot_notes(premises, reliability, prob, ceiling),
        plan_notes.analysis_in_words(trial.engine.design),
        *faults(trial),
    ]
    if n is None:
        notes += plan_notes.size_error(rows, trial.layout.strength.n, share_error(wanted, replications))
    doubts = [
        *plan_notes.few_failures(trial, seed),
        *([] if premises.earlier else plan_notes.too_lenient(wrong_pass, prob, replications)),
        *sorted(workers.warnings),
    ]
    for doubt in doubts:
        warn(doubt)
    splits = [
        {
            "n": round(units),
            "stress_n": round(count),
            "cost": prices["strength"] * round(units) + prices["stress"] * round(count),
        }
        for units, count in sorted(planner.splits)
        if prices
    ]
    ceiling = 1.0 if premises.belief.is_guess else ceiling
    return Plan(
        *trial.layout, reliability, prob, wanted, wrong_pass, ceiling, replications, seed, rows, splits, notes, doubts
    )


def _beside(sizing: Sizing, stress: Scheme) -> Path:
    return lambda size: Layout(sizing(size), stress)


def _stress_sizing(given: Any, costs: Any) -> Sizing | None:
    if costs is not None:
        if is_number(given):
            raise ValueError("`stress_scheme` fixes the stress's sample, so `costs` has no split to choose. Keep one.")
        return Complete if given is None else sizing_of(given, "stress_scheme")
    if is_number(given):
        given = Complete(whole_number("stress_scheme", given))
    if isinstance(given, Scheme):
        return lambda size: given
    return None if given is None else sizing_of(given, "stress_scheme")


def _checked_costs(costs: Any, stresses: int) -> dict[str, float]:
    """The cost of one unit of the strength, and of one measurement of every stress."""
    if not isinstance(costs, Mapping) or set(costs) != {"stress", "strength"}:
        raise ValueError(
            f"`costs` is {costs!r}. Give the cost of one unit of each, as in {{'strength': 40, 'stress': 1}}."
        )
    for role, cost in costs.items():
        if finite_number(f"costs[{role!r}]", cost) <= 0:
            raise ValueError(
                f"`costs` of the {role} must be positive, but is {cost:g}. A stress that is free is known."
            )
    return {"strength": float(costs["strength"]), "stress": stresses * float(costs["stress"])}


def _refuse_unreachable(premises: Premises, reliability: float, wanted: float) -> None:
    """However large the test, it shows no more than is true."""
    belief = premises.belief
    chance = belief.chance_above(logit(reliability))
    if chance > wanted:
        return
    most = format_probability(*map(float, both_sides(belief.law.inverse_cdf(1 - wanted))))
    if belief.is_guess:
        raise NotApplicableError(
            f"No test can show R ≥ {reliability:.15g}: by this guess R is {most}, which is the most that any number of "
            "units can show. Lower the target, or strengthen the design."
        )
    raise NotApplicableError(
        f"No test can show R ≥ {reliability:.15g} with {format_percent(wanted)} assurance: by the pilot, the design "
        f"meets that target with a chance of only {chance:.1%}. The most that any number of units can show with "
        f"{format_percent(wanted)} assurance is R ≥ {most}. Lower the target or `assurance`, or strengthen the design."
    )


def _wrong_pass(trials: Trials, trial: Trial, premises: Premises, reliability: float) -> float:
    design = trial.engine.design
    held = [*design.shared, *(name for role, name in design.fixed if role == premises.stresses)]
    missing = premises.belief.just_missing(logit(reliability), held)
    return math.nan if missing is None else trials.of(missing).run([trial.layout])[0].assurance(reliability)


@contextmanager
def _workers(n_jobs: int, client: Any, usual_work: int, progressbar: bool) -> Iterator[Workers]:
    try:
        with connected(client) as cluster, progress_bar("Planning", progressbar) as advance:
            yield Workers(n_jobs, cluster, _teller(advance, usual_work))
    except WorkersLostError as error:
        raise ValueError(f"The planning stopped. {error}") from None


def _teller(advance: Callable[[float], None] | None, usual_work: int) -> Callable[[int], None]:
    done = 0

    def tell(replications: int) -> None:
        nonlocal done
        done += replications
        # A search's length isn't known beforehand, so the bar slows near its end.
        if advance:
            advance(done / max(usual_work, done + usual_work / 10))

    return tell
