"""Maximum likelihood, plain and penalized, for a batch of data sets."""

from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from ssr_pymc.classical.interior import at_pole, climb_inside, open_thresholds
from ssr_pymc.common.validation import Array
from ssr_pymc.errors import NotApplicableError
from ssr_pymc.interference.compiled_rule import has_compiled_rule, log_odds_with_gradient
from ssr_pymc.model.design import Slot
from ssr_pymc.model.kinks import over_kinks
from ssr_pymc.model.newton import Optimum, maximise, noise
from ssr_pymc.model.problem import Problem, View
from ssr_pymc.model.search import Climb, search
from ssr_pymc.model.stencil import stencil
from ssr_pymc.symbolic.row_sum import BoundSum

_STEP = 1e-5


@dataclass(frozen=True)
class Criterion:
    """What a fit maximises: here the likelihood, times each sample's (first failure - threshold) if `penalty` is 1."""

    #: The estimator and what it maximises, as a message calls them.
    name: str
    of: str = "likelihood"
    penalty: int = 0

    def check(self, problem: Problem) -> None:
        """Raise `NotApplicableError` if the model or the data don't suit."""
        if self.penalty and not problem.design.thresholds:
            raise NotApplicableError(
                f"The {self.name} needs a family with a free threshold, such as shifted_exponential."
            )

    def objective(self, view: View, order: int = 2) -> BoundSum:
        """Its log, with derivatives."""
        return view.objective(order, penalty=self.penalty)


LIKELIHOOD, PENALIZED = Criterion("MLE"), Criterion("penalized MLE", penalty=1)


@dataclass(frozen=True)
class Estimates:
    """The MLEs of a batch. Every result is NaN for a data set that has none."""

    view: View
    optimum: Optimum
    criterion: Criterion
    #: Whether so many fits are to come that compiling R's integral pays.
    in_bulk: bool = False

    @property
    def name(self) -> str:
        """The estimator, as a message calls it."""
        return self.criterion.name

    @property
    def found(self) -> Array:
        """Which data sets have an MLE."""
        return self.optimum.converged

    @property
    def regular(self) -> Array:
        """Which MLEs are stationary points, with no threshold at its bound or on a corner."""
        return self.found & ~self.optimum.held.any(axis=1)

    @cached_property
    def links(self) -> list[Array]:
        """The links of the free parameters."""
        return [np.where(self.found, link, np.nan) for link in self.view.links(self.optimum.point)]

    @cached_property
    def _compiled(self) -> tuple[Array, Array]:
        """The log odds and their gradient in the sides' links, where the compiled rule settles them; else NaN."""
        design = self.view.problem.design
        if self.in_bulk and has_compiled_rule(sides := design.distributions(self.links), design.system):
            return log_odds_with_gradient(*sides)
        return np.full(len(self.found), np.nan), np.empty((len(self.found), 0))

    @cached_property
    def log_odds(self) -> Array:
        """log(R / (1 - R))."""
        values = np.where(self.found, self._compiled[0], np.nan)
        if (left := self.found & np.isnan(values)).any():
            values[left] = self.view.problem.log_odds([link[left] for link in self.links])
        return values

    @cached_property
    def log_odds_error(self) -> Array:
        """The delta method's standard error of the log odds; NaN where the MLE isn't regular."""
        errors, (values, gradient) = np.full(len(self.found), np.nan), self._compiled
        problem, has_gradient = self.view.problem, ~np.isnan(values)
        ahead = stencil(self.optimum.point, self.optimum.axes, _STEP)[:, : problem.size]
        with np.errstate(invalid="ignore"):
            if len(index := np.flatnonzero(self.regular & ~has_gradient)):
                changes = self.view.log_odds(ahead[index], index) - self.log_odds[index, None]
                errors[index] = np.linalg.norm(changes, axis=1) / _STEP
            if len(index := np.flatnonzero(self.regular & has_gradient)):
                points = np.concatenate([self.optimum.point[index, None], ahead[index]], axis=1)
                sides = problem.design.distributions(self.view.links(points, index))
                links = np.array(np.broadcast_arrays(*(link for side in sides for link in side.links)))
                changes = np.einsum("kbj,bk->bj", links[..., 1:] - links[..., :1], gradient[index])
                errors[index] = np.linalg.norm(changes, axis=1) / _STEP
        return errors


def estimate(problem: Problem, criterion: Criterion = LIKELIHOOD, in_bulk: bool = False) -> Estimates:
    """Maximise each data set's criterion."""
    criterion.check(problem)
    thresholds = problem.design.thresholds
    view = problem.view("likelihood")
    objective = criterion.objective(view)
    start = np.zeros(problem.size)
    start[thresholds] = 1.0
    climb: Climb = partial(_climb_with_thresholds, view, objective) if thresholds else partial(maximise, objective)
    unbounded = open_thresholds(problem.design)
    climb = over_kinks(view, objective, climb, may_rest=not unbounded)
    if unbounded:
        climb = partial(climb_inside, climb, objective, unbounded)
    optimum = search(problem, objective, climb, start)
    for position in thresholds:
        # With no failure, every threshold above the survivors is as likely as any other.
        optimum.converged &= ~problem.unseen(problem.design.slots[position])
    return Estimates(view, optimum, criterion, in_bulk)


def found_estimates(problem: Problem, criterion: Criterion = LIKELIHOOD) -> Estimates:
    """A single data set's `estimate`, or why it has none."""
    estimates = estimate(problem, criterion)
    if not estimates.found[0]:
        raise NotApplicableError(
            f"The {estimates.name} doesn't exist: {why_no_maximum(estimates)}. "
            "The posterior, from `model.sample()`, needs no maximum."
        )
    return estimates


def check_regular(estimates: Estimates) -> None:
    """Say why a single data set's estimate has no standard error, if it hasn't."""
    design = estimates.view.problem.design
    held = [design.slots[place].name for place in design.thresholds if estimates.optimum.held[0, place]]
    if held:
        others = (
            "the posterior"
            if estimates.criterion.penalty or design.regressions
            else "`penalized_mle()` or the posterior"
        )
        raise NotApplicableError(
            f"The usual standard error doesn't hold, because the {estimates.name} of the threshold {held[0]} lies "
            f"on a data value. Use {others}."
        )
    if not np.isfinite(estimates.log_odds_error[0]):
        raise NotApplicableError(f"R has no standard error: its {estimates.name} is within 1e-300 of 0 or 1.")


def _climb_with_thresholds(view: View, objective: BoundSum, start: Array, index: Array) -> Optimum:
    """A threshold may peak at its bound, or on the corner that a censored value makes: hold it there, and test."""
    thresholds, held = view.problem.design.thresholds, np.zeros(start.shape, dtype=bool)
    for position in thresholds:
        at_bound = start.copy()
        at_bound[:, position] = 0
        held[:, position] = np.isfinite(objective(at_bound, index)[0])
    found = maximise(objective, np.where(held, 0, start), index, held)

    for rounds_left in reversed(range(6)):
        point, held = found.point.copy(), found.held.copy()
        for position in thresholds:
            _release_if_higher(objective, found, index, position, point, held)
            stuck = np.flatnonzero(~found.converged & ~found.held[:, position])
            if len(stuck):
                corner = _nearest_corner(view, position, found.point[stuck], index[stuck])
                near = np.abs(corner - found.point[stuck, position]) < 0.02 * (1 + corner)
                point[stuck[near], position], held[stuck[near], position] = corner[near], True
        again = np.flatnonzero((held != found.held).any(axis=1))
        found.converged[again] = False
        if not len(again) or not rounds_left:
            break
        found.replace(again, maximise(objective, point[again], index[again], held[again]))
    return found


def _release_if_higher(
    objective: BoundSum, found: Optimum, index: Array, position: int, point: Array, held: Array
) -> None:
    """Free a held threshold, in `point` and `held`, wherever a nudge raises the likelihood."""
    tested = np.flatnonzero(found.held[:, position] & found.converged)
    for nudge in (1e-4, -1e-4):
        nudged = found.point[tested]
        nudged[:, position] += nudge * (1 + nudged[:, position])
        higher = objective(nudged, index[tested])[0] > found.value[tested] + 10 * noise(found.value[tested])
        point[tested[higher], position], held[tested[higher], position] = nudged[higher, position], False


def _nearest_corner(view: View, position: int, points: Array, index: Array) -> Array:
    """The coordinate of the bound, censored value or interval end that lies nearest to a threshold."""
    problem, slot = view.problem, view.problem.design.slots[position]
    ends = np.zeros((len(points), 2, problem.size))
    ends[:, 1, position] = 1
    marks = view.links(ends, index)[position]
    columns = [
        column[index] for role in slot.roles for column in (problem.residuals[role].x, problem.residuals[role].lower)
    ]
    values = np.hstack([marks, *columns])
    with np.errstate(all="ignore"):
        values = np.log(values) if problem.design.parameter(slot).positive else values
        corners = np.delete((values[:, :1] - values) / (values[:, :1] - values[:, 1:2]), 1, axis=1)
    corners = np.where((corners >= 0) & np.isfinite(corners), corners, 0)
    return corners[np.arange(len(points)), np.abs(corners - points[:, [position]]).argmin(axis=1)]


def _pole_remedy(estimates: Estimates, threshold: Slot) -> str:
    """Spacings have no pole, unless the first failures tie and so keep their density."""
    problem = estimates.view.problem
    own = [problem.rows[role] for role in threshold.roles]
    if any(rows.failed[0, rows.x[0] == rows.first_event[0]].sum() > 1 for rows in own):
        return ". Several failures tie at the least value: if they were rounded, give each as an interval"
    if estimates.criterion.of != LIKELIHOOD.of or any(rows.extras for rows in problem.rows.values()):
        return ""
    return ". The product of spacings, from `model.mps()`, is bounded"


def why_no_maximum(estimates: Estimates) -> str:
    """Why the first data set has no MLE."""
    problem, design, of = estimates.view.problem, estimates.view.problem.design, estimates.criterion.of
    for role, rows in problem.rows.items():
        free = sum(role in slot.roles for slot in design.slots)
        if free and (fault := problem.one_sidedness(role)):
            return fault
        if free > 1 and problem.shows_no_spread(role):
            if role in design.regressions:
                return f"the covariates can fit the {design.roles[role]} sample exactly, so it shows no spread"
            if rows.failures[0] == 1:
                return f"the {design.roles[role]} sample has only one failure, which shows no spread"
            alike = "are identical" if rows.failures[0] else "could all be identical"
            return f"the failures of the {design.roles[role]} sample {alike}, so they show no spread"
    point, unbounded = estimates.optimum.point[0], open_thresholds(design)
    for position in np.array(unbounded)[at_pole(estimates.optimum, unbounded)[0]]:
        return (
            f"the {of} has no peak, but keeps rising as {design.slots[position].name} nears the first failure, "
            f"where it is unbounded for a shape below 1{_pole_remedy(estimates, design.slots[position])}"
        )
    if not np.isfinite(estimates.optimum.value[0]):
        return f"the {of} is 0 at every parameter value that was tried; check any fixed values"
    position = int(np.abs(point).argmax())
    slot = design.slots[position]
    if np.abs(point[position]) < 5:
        return f"the {of} has a flat ridge, so the data can't tell some parameters apart"
    start, end = estimates.view.links(np.stack([0 * point, point])[None])[position][0]
    limit = design.parameter(slot).upper if end > start else design.parameter(slot).lower
    return f"the {of} keeps rising as {slot.name} runs off to the boundary at {limit:g}".replace("inf", "infinity")
