"""A sample in batches: the share of variance between them, and the likelihood with their effects integrated out."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, lru_cache
from typing import Any, NamedTuple

import numpy as np

from ssr_pymc.censoring.rows import Rows
from ssr_pymc.common.validation import Array
from ssr_pymc.families.base import Family
from ssr_pymc.families.moved import moved_formulas, position_of
from ssr_pymc.interference.new_batch import within_spread
from ssr_pymc.known import Known
from ssr_pymc.model.objective import EVENT_COLUMNS, ROW_KINDS, rows_by_kind
from ssr_pymc.model.population import Population
from ssr_pymc.symbolic.arrays import array_function
from ssr_pymc.symbolic.stable import Tensor

#: The nodes of the rule for one effect; and for a family with a threshold, where censored units make corners.
_NODES, _NODES_FOR_CORNERS = 25, 100
#: The search for a mode: where it looks and how far it first steps, in the same unit.
_PROBES, _REACH = np.array([-0.5, 0.0, 0.5]), 3.0
_MOST_CLIMBS, _VALUES_AT_ONCE = 40, 30_000


class Effects(NamedTuple):
    """Each batch's log-likelihood, of shape (points, batches), and its effect's posterior there.

    That is `values` with `log_weights` which add up to 1, both of shape (points, nodes, batches).
    """

    log_likelihood: Array
    values: Array
    log_weights: Array

    def moments(self) -> tuple[Array, Array]:
        """The mean and the variance of each effect."""
        weights = np.exp(self.log_weights)
        mean = np.sum(weights * self.values, axis=1)
        return mean, np.sum(weights * (self.values - mean[:, None]) ** 2, axis=1)


@cache
def _rule(count: int) -> tuple[Array, Array]:
    """A trapezoid rule's nodes and log weights, in standard deviations from a mode. It spreads to reach long tails."""
    steps, step = np.linspace(-7.2, 7.2, count, retstep=True)
    return 3 * np.sinh(steps[:, None] / 3), np.log(step * np.cosh(steps[:, None] / 3))


@lru_cache(maxsize=256)
def _row_term(family: Family, kind: str) -> Callable[..., Array]:
    """A kind of row's term, from its shift, its columns and the family's links."""
    names, term = ROW_KINDS[kind]

    def formula(shift: Tensor, *others: Tensor) -> Tensor:
        parameters = family.symbolic_values(others[len(names) :])
        return term(moved_formulas(family, parameters, shift), *others[: len(names)])

    return array_function(formula, 1 + len(names) + len(family.parameters))


def recorded_positions(family: Family, rows: Rows) -> Array:
    """One finite value for each of all the rows, censored or not, on the scale that an effect moves."""
    recorded = position_of(family, np.hstack([rows.x, rows.left, rows.upper]))
    return np.where(np.isfinite(recorded), recorded, recorded.max(axis=1, keepdims=True))


@dataclass(frozen=True)
class _Block:
    """The rows of one kind, in the order of their batches. Those of the batches `present` begin at `starts`."""

    kind: str
    columns: list[Array]
    covariates: Array
    batch: Array
    present: Array
    starts: Array


class BatchedSample:
    """One data set's rows, ready to be summed by batch."""

    def __init__(self, family: Family, rows: Rows) -> None:
        self.family, self._blocks = family, []
        batch, units, slopes = rows.batch[0].astype(int), rows.row_units[0], rows.covariates.shape[2]
        self.size, self.width = int(batch.max()) + 1, rows.width
        for kind, own in rows_by_kind(rows).items():
            order = np.argsort(own["batch"][0], kind="stable")
            covariates = np.reshape([own[str(place + 1)][0, order] for place in range(slopes)], (slopes, len(order)))
            columns, numbers = [own[name][0, order] for name in ROW_KINDS[kind][0]], own["batch"][0, order].astype(int)
            self._blocks.append(_Block(kind, columns, covariates, numbers, *np.unique(numbers, return_index=True)))

        def mean(column: Array) -> Array:
            return np.bincount(batch, units * column, self.size) / np.maximum(self.units, 1)

        self.units = np.bincount(batch, units, self.size)
        self.events = self.units - np.bincount(batch[: rows.x.shape[1]], rows.survived[0], self.size)
        #: Each batch's mean recorded value, or that of their logs; and its mean covariates, of shape (slopes, batches).
        self.centre = mean(recorded_positions(family, rows)[0])
        self.covariates = np.reshape([mean(column) for column in rows.covariates[0].T], (slopes, self.size))

    def _log_likelihood(self, links: list[Array], slopes: Array, effects: Array) -> Array:
        """Each batch's log-likelihood, given `effects` of shape (points, nodes, batches)."""
        total = np.zeros(effects.shape)
        for block in self._blocks:
            shifts = effects.take(block.batch, axis=2)
            if slopes.size:
                shifts += (slopes @ block.covariates)[:, None]
            terms = _row_term(self.family, block.kind)(shifts, *block.columns, *links)
            present = slice(None) if len(block.present) == self.size else block.present
            total[..., present] += np.add.reduceat(terms, block.starts, axis=2)
        return np.where(total < np.inf, total, -np.inf)

    def _walls(self, known: Known, slopes: Array) -> Array:
        """The effect that would take the threshold to each batch's first failure."""
        walls = np.full((len(slopes), self.size), np.inf)
        for block in (block for block in self._blocks if block.kind in EVENT_COLUMNS):
            residuals = position_of(self.family, block.columns[EVENT_COLUMNS[block.kind]]) - slopes @ block.covariates
            walls[:, block.present] = np.minimum(
                walls[:, block.present], np.minimum.reduceat(residuals, block.starts, axis=1)
            )
        return walls - position_of(self.family, self.family.support_start(known.links))[:, None]

    def effects(self, population: Population, count: int, tolerance: float = 0.1) -> Effects:
        """The effects at each of `count` points, which the population's parameters run over.

        The modes are sought until they move by less than `tolerance` standard deviations.
        """
        known, slopes, spread = population.at_points(count)
        step, pieces = max(_VALUES_AT_ONCE // (self.width * 5), 1), []
        with np.errstate(all="ignore"):
            for start in range(0, len(spread), step):
                part = slice(start, start + step)
                pieces.append(self._effects(known[part], slopes[part], spread[part, None, None], tolerance))
        return Effects(*map(np.concatenate, zip(*pieces, strict=True)))

    def _effects(self, known: Known, slopes: Array, spread: Array, tolerance: float) -> Effects:
        within = within_spread(known)[:, None, None]
        spread = np.maximum(spread, 1e-12 * within)
        apart = self.centre - slopes @ self.covariates - position_of(self.family, known.quantile(0.5))[:, None]
        # The coordinate is 0 at the effect that normal data would have, and moves in that one's standard deviations.
        centre, scale = shrunk(apart[:, None], np.maximum(self.events, 0.25), within, spread)
        walls = self._walls(known, slopes)[:, None] if self.family.threshold else None

        def integrand(z: Array, own: Any) -> tuple[Array, Array]:
            if walls is None:
                effects, bend = centre[own] + scale[own] * z, np.zeros(())
            else:
                effects, bend = _below(walls[own], centre[own], scale[own], z)
            logs = self._log_likelihood([link[own, None, None] for link in known.links], slopes[own], effects)
            return effects, logs - (effects / spread[own]) ** 2 / 2 + bend

        mode, width = _peaks(lambda z, own: integrand(z, own)[1], centre.shape, tolerance)
        nodes, log_weights = _rule(_NODES if walls is None else _NODES_FOR_CORNERS)
        pieces = [integrand(mode + width * some, slice(None)) for some in np.split(nodes, len(nodes) // 5)]
        effects, logs = (np.concatenate(parts, axis=1) for parts in zip(*pieces, strict=True))
        logs = np.where(np.isnan(logs), -np.inf, logs) + log_weights
        top = np.nan_to_num(logs.max(axis=1, keepdims=True), neginf=0.0)
        total = top + np.log(np.exp(logs - top).sum(axis=1, keepdims=True))
        return Effects((total + np.log(width * scale / spread / np.sqrt(2 * np.pi)))[:, 0], effects, logs - total)


def shrunk(apart: Any, information: Array, within: Array, spread: Any) -> tuple[Array, Array]:
    """The mean and sd of the effect of a batch that lies so far `apart`, and is worth so many normal units.

    The arguments may be tensors.
    """
    ratio = information * (spread / within) ** 2
    return apart * ratio / (1 + ratio), spread / (1 + ratio) ** 0.5


def _below(walls: Array, centre: Array, scale: Array, z: Array) -> tuple[Array, Array]:
    """centre + scale × z, bent so as to stay below any wall; and the log of the change in its slope."""
    is_open = np.isposinf(walls)
    depth = np.maximum(np.where(is_open, 0.0, (walls - centre) / scale), 0) - z
    bent = walls - scale * np.logaddexp(0, depth)
    return np.where(is_open, centre + scale * z, bent), np.where(is_open, 0.0, -np.logaddexp(0, -depth))


def _peaks(logs_at: Callable[[Array, Array], Array], shape: tuple[int, ...], tolerance: float) -> tuple[Array, Array]:
    """The mode and the width of many densities, by Newton's method on differences. Rows that have settled rest."""
    mode, width, reach, active = np.zeros(shape), np.ones(shape), np.full(shape, _REACH), np.arange(shape[0])
    for _ in range(_MOST_CLIMBS):
        logs, limit = logs_at(mode[active] + width[active] * _PROBES[:, None], active), reach[active]
        low, middle, high = logs[:, :1], logs[:, 1:2], logs[:, 2:]
        slope, curvature = (high - low) / (2 * _PROBES[2]), (2 * middle - low - high) / _PROBES[2] ** 2
        is_peaked = (curvature > 0) & (curvature < np.inf)
        uphill = np.where(high > low, 1.0, np.where(low > high, -1.0, 0.0))
        move = np.where(is_peaked, np.clip(slope / curvature, -limit, limit), uphill * limit / _REACH)
        stretch = np.where(is_peaked, np.clip(curvature**-0.5, 0.25, 2), 1.0)
        mode[active] += width[active] * move
        width[active] *= stretch
        reach[active] = np.where(np.abs(move) >= limit, 2 * limit, _REACH)
        active = active[np.max(np.abs(move) + np.abs(stretch - 1), axis=(1, 2)) >= tolerance]
        if not len(active):
            break
    return mode, width
