"""A design with data: what every estimator works on, for one data set or thousands at once."""

from collections.abc import Sequence
from copy import copy
from functools import cached_property
from typing import Any

import numpy as np

from ssr_pymc.censoring.rows import Rows
from ssr_pymc.common.validation import Array
from ssr_pymc.errors import NotApplicableError
from ssr_pymc.interference.system import PLAIN
from ssr_pymc.model.batches import BatchedSample, Effects
from ssr_pymc.model.chart import Kind, Layout, Limits, chart_for
from ssr_pymc.model.design import Design, Slot
from ssr_pymc.model.marginal import WithBatches
from ssr_pymc.model.objective import compiled_objective, split_rows
from ssr_pymc.model.outline import sketch
from ssr_pymc.model.priors import Prior, named_prior
from ssr_pymc.model.shares import batch_sizes
from ssr_pymc.model.slopes import RoughSlopes, edge_units, levels_without_failures, rough_slopes, slope_guides
from ssr_pymc.symbolic.row_sum import BoundSum


class Problem:
    """A design, and a batch of samples for each role that is fitted (None for the others)."""

    def __init__(self, design: Design, rows: Sequence[Rows | None]) -> None:
        self.design = design
        self.rows = {role: given for role, given in enumerate(rows) if given is not None}
        self.count = len(next(iter(self.rows.values())))
        self.size = len(design.slots)
        self._views: dict[Kind, View] = {}

    def __getstate__(self) -> dict[str, Any]:
        # Compiled code can't travel to another process, and is soon made again.
        return {name: vars(self)[name] for name in ("design", "rows", "count", "size")} | {"_views": {}}

    def take(self, index: Any) -> "Problem":
        """The problem of the data sets at `index`, an array or a slice."""
        roles = range(len(self.design.roles))
        return Problem(self.design, [self.rows[role].take(index) if role in self.rows else None for role in roles])

    def without_system(self) -> "Problem":
        """The problem of one component and one load, whose parameters have the same posterior."""
        if self.design.system.is_plain:
            return self
        design = copy(self.design)
        design.system = PLAIN
        return Problem(design, [self.rows.get(role) for role in range(len(design.roles))])

    def bound(self, slot: Slot) -> Array:
        """The most that a threshold can be: the first failure; with covariates, at their rough slopes.

        Survivors alone set no bound. The default prior then stops at the highest of them, for nothing
        in the data supports a threshold above what was tested.
        """
        roles = [role for role in slot.roles if role not in self.design.batched]
        if not roles:
            return np.full(self.count, np.inf)
        first = np.min([self.residuals[role].first_event for role in roles], axis=0)
        if self.design.priors[slot.name] is not None or np.isfinite(first).all():
            return first
        tested = np.max([self.residuals[role].x.max(axis=1, initial=-np.inf) for role in roles], axis=0)
        return np.where(np.isfinite(first), first, tested)

    def require_plain(self, method: str) -> None:
        """Refuse a closed-form `method` unless the units are alike and none is truncated."""
        self.design.require_plain(method)
        if any(rows.is_truncated for rows in self.rows.values()):
            raise NotApplicableError(f"{method} doesn't hold with truncation.")

    def unseen(self, slot: Slot) -> Array:
        """Which data sets have no failure in any sample that uses a parameter."""
        return np.all([self.rows[role].events == 0 for role in slot.roles], axis=0)

    def one_sidedness(self, role: int) -> str | None:
        """In words, if a role's first sample bounds its values from one side only."""
        rows, name = self.rows[role], self.design.roles[role]
        if not rows.events[0]:
            return f"the {name} sample has no failures"
        if rows.left_count[0].sum() == rows.units[0]:
            return f"every unit of the {name} sample is left-censored"
        if role in self.design.regressions:
            fixed = [own for owner, own in self.design.fixed if owner == role]
            if levels := levels_without_failures(rows, self.design.regressions[role], fixed):
                return f"the {name} sample has no failures at {' or '.join(levels)}"
        return None

    def shows_no_spread(self, role: int) -> bool:
        """Whether every unit of a role's first sample could have the same value."""
        lower, upper, _ = self.residuals[role].bounds()
        # Taking a regression off values that it fits exactly leaves their rounding.
        slack = 1e-12 * np.abs(self.rows[role].x).max(initial=0) if role in self.design.regressions else 0
        return bool(lower.max() <= upper.min() + slack)

    def groups(self) -> list[Array]:
        """The data sets, grouped by which samples have no failure. Each group's posterior needs a chart of its own."""
        labels = sum((rows.events == 0) * 2.0**role for role, rows in self.rows.items())
        return [np.flatnonzero(labels == label) for label in np.unique(labels)]

    @cached_property
    def _rough_slopes(self) -> dict[int, RoughSlopes]:
        design, found = self.design, {}
        for role in design.regressions:
            names = design.slopes[role]
            fixed = {
                place: design.fixed[role, name] for place, name in enumerate(names) if (role, name) in design.fixed
            }
            found[role] = rough_slopes(self.rows[role], design.families[role].positive, fixed)
        return found

    @cached_property
    def residuals(self) -> dict[int, Rows]:
        """Each role's rows, less the rough effect of any covariates."""
        residuals = dict(self.rows)
        for role, rough in self._rough_slopes.items():
            shifts = np.einsum("brk,bk->br", self.rows[role].covariates, rough.slopes)
            residuals[role] = self.rows[role].residuals(shifts, self.design.families[role].positive)
        return residuals

    @cached_property
    def edges(self) -> dict[int, Array]:
        """The `edge_units` of each role that has both covariates and a free threshold."""
        design = self.design
        roles = [role for position in design.thresholds for role in design.slots[position].roles]
        return {
            role: edge_units(self.rows[role], design.families[role].positive)
            for role in roles
            if role in design.regressions and role not in design.batched
        }

    @cached_property
    def inputs(self) -> dict[str, Any]:
        """The inputs that every chart shares."""
        design = self.design
        inputs: dict[str, Any] = {f"{role}.fixed.{name}": link for (role, name), link in design.fixed_links.items()}
        for role, rows in self.residuals.items():
            outline = sketch(rows, design.families[role].positive)
            inputs.update((f"{role}.{field}", value) for field, value in outline._asdict().items())
            if design.families[role].threshold is not None:
                inputs[f"{role}.first_event"] = rows.first_event
        for role, rough in self._rough_slopes.items():
            guides = slope_guides(rough, inputs[f"{role}.spread"])
            for place, name in enumerate(design.slopes[role]):
                inputs.update((f"{role}.{name}.{field}", part[:, place]) for field, part in guides._asdict().items())
        for role in design.batched:
            inputs[f"{role}.batch_size"], within = batch_sizes(self.rows[role])
            inputs.update((f"{role}.{name}.within", within[:, place]) for place, name in enumerate(design.slopes[role]))
        for role, edges in self.edges.items():
            inputs.update(
                (f"{role}.edge.{unit}.{part}", edges[:, unit, part]) for unit, part in np.ndindex(edges.shape[1:])
            )
        for name, prior in design.priors.items():
            inputs.update(
                (f"{name}.prior.{place}", value) for place, value in enumerate(prior.arguments if prior else ())
            )
        return inputs

    @cached_property
    def blocks(self) -> dict[tuple[int, str], dict[str, Array]]:
        """The columns of data, by role and kind of row. A sample in batches has none: its rows aren't independent."""
        alike = [role for role in self.rows if role not in self.design.batched]
        return {key: columns for role in alike for key, columns in split_rows(role, self.rows[role]).items()}

    @cached_property
    def batched_samples(self) -> dict[int, list[BatchedSample]]:
        """Each data set of each role that is in batches."""
        families = self.design.families
        return {
            role: [BatchedSample(families[role], self.rows[role].take([item])) for item in range(self.count)]
            for role in self.design.batched
        }

    def effects(self, role: int, links: Sequence[Any], item: int = 0, tolerance: float = 0.1) -> Effects:
        """One data set's batches at each of a vector of links: their log-likelihoods, and their effects."""
        population, count = self.design.populations(links)[role], max(map(np.size, links), default=1)
        return self.batched_samples[role][item].effects(population, count, tolerance)

    def view(self, kind: Kind) -> "View":
        """The problem in one kind of coordinates."""
        if kind not in self._views:
            self._views[kind] = View(self, kind)
        return self._views[kind]

    def about(self, links: Sequence[Array]) -> "View":
        """The problem in the family's own parameters: relative changes from `links` where they are logs."""
        view = View(self, "natural")
        view.inputs.update((f"{slot.name}.anchor", link) for slot, link in zip(self.design.slots, links, strict=True))
        return view

    def log_odds(self, links: Sequence[Array]) -> Array:
        """log(R / (1 - R)) at the links of the free parameters."""
        return self.design.log_odds(links)

    def priors(self) -> dict[str, Prior]:
        """The first data set's priors; a default that follows other parameters is taken at their starting values."""
        view = self.view("posterior")
        numbers = np.reshape([np.ravel(value)[0] for value in view.chart.default_priors(view.inputs)], (-1, 2))
        return {
            slot.name: self.design.priors[slot.name]
            or named_prior("LogNormal" if self.design.parameter(slot).positive else "Normal", *pair)
            for slot, pair in zip(self.design.slots, numbers, strict=True)
        }


class View:
    """A problem in the coordinates of one chart."""

    def __init__(self, problem: Problem, kind: Kind) -> None:
        design = problem.design
        self.problem, self.inputs = problem, dict(problem.inputs)
        limits = []
        for slot in design.slots:
            parameter = design.parameter(slot)
            low, high = design.limits(slot, with_prior=kind != "likelihood")
            bound = problem.bound(slot) if parameter.is_threshold else np.inf
            bounded = bool(np.isfinite(bound).any())
            narrowed = bounded or high < np.inf or low > (0 if parameter.positive else -np.inf)
            limits.append(
                Limits(low > -np.inf, bounded or high < np.inf, narrowed, bounded, bool(problem.unseen(slot).all()))
            )
            self.inputs.update({f"{slot.name}.lower": low, f"{slot.name}.upper": high, f"{slot.name}.bound": bound})
        edges = tuple(problem.edges[role].shape[1] if role in problem.edges else 0 for role in range(len(design.roles)))
        layout = Layout(design.families, design.slots, tuple(limits), kind, design.slopes, edges, design.batched)
        self.chart = chart_for(layout)

    def on(self, problem: Problem, index: Any = slice(None)) -> "View":
        """Other data in the coordinates of the data sets at `index`: one for each, or one for all."""
        view = copy(self)
        view.problem = problem
        view.inputs = {name: value[index] if np.ndim(value) else value for name, value in self.inputs.items()}
        return view

    def links(self, points: Array, index: Any = slice(None)) -> list[Array]:
        """The free parameters' links at `points`, of shape (data sets, ..., coordinates)."""
        shape = (-1,) + (1,) * (points.ndim - 2)
        inputs = {name: value[index].reshape(shape) if np.ndim(value) else value for name, value in self.inputs.items()}
        inputs.update(
            (f"{slot.name}.coordinate", points[..., place]) for place, slot in enumerate(self.chart.layout.slots)
        )
        return [np.broadcast_to(link, points.shape[:-1]) for link in self.chart.links(inputs)]

    def log_odds(self, points: Array, index: Any = slice(None)) -> Array:
        """log(R / (1 - R)) at `points`."""
        return np.broadcast_to(self.problem.log_odds(self.links(points, index)), points.shape[:-1])

    def objective(
        self, order: int, *, likelihood: bool = True, prior: bool = False, penalty: int = 0, prior_power: float = 1.0
    ) -> BoundSum:
        """The chosen terms, as a function of the coordinates with derivatives up to `order`."""
        problem, design = self.problem, self.problem.design
        blocks = problem.blocks if likelihood else {}
        roles = [role for position in design.thresholds for role in design.slots[position].roles] if penalty else []
        compiled = compiled_objective(
            self.chart.layout,
            order,
            tuple(blocks),
            tuple(given.form if given else None for given in design.priors.values()) if prior else (),
            penalty,
            tuple(role for role in roles if np.isfinite(problem.rows[role].first_event).any()),
        )
        bound = compiled.bind(problem.count, {**self.inputs, "prior_power": prior_power}, list(blocks.values()))
        return WithBatches(compiled, bound.records, self._marginal) if likelihood and design.batched else bound

    def _marginal(self, points: Array, item: int, tolerance: float) -> Array:
        """The log-likelihood of one data set's samples in batches."""
        problem, links = self.problem, [link[0] for link in self.links(points[None], [item])]
        each = [problem.effects(role, links, item, tolerance).log_likelihood for role in problem.design.batched]
        return np.hstack(each).sum(axis=1)

    def log_posterior(self, order: int, prior_power: float = 1.0) -> BoundSum:
        """The log posterior, up to a constant."""
        penalty = int(self.problem.design.penalize_posterior)
        return self.objective(order, prior=True, penalty=penalty, prior_power=prior_power)
