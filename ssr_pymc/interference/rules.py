"""Rules for ∫ (holds, fails) dσ(z), each to relative accuracy, where σ is the logistic function."""

from collections.abc import Callable, Iterator
from functools import cache

import numpy as np
from scipy.special import log_expit

from ssr_pymc.common.validation import Array
from ssr_pymc.errors import warn

_TOLERANCE = 1e-8
#: The trapezoid rule is uniform in s, where z = 3 sinh(s), and reaches z = ±82.
_STRETCH, _REACH, _STEPS = 3.0, 4.0, (1 / 8, 1 / 16, 1 / 32, 1 / 64)
_BEYOND_REACH = np.exp(-_STRETCH * np.sinh(_REACH))
_HALF_EDGES = np.array([2.0, 5, 10, 18, 30, 45, 65, 100, 160, 250, 400, 705])
EDGES = np.r_[-_HALF_EDGES[::-1], 0, _HALF_EDGES]
_PANEL_POINTS, _MOST_PANELS, _MOST_HALVINGS = 17, 400, 45

#: The chances of holding and of failing, stacked, from z and the index of the parameter set of each row of z.
Integrand = Callable[[Array, Array], Array]


def _weight(z: Array) -> Array:
    small = np.exp(-np.abs(z))
    return small / (1 + small) ** 2


@cache
def _further_nodes(step: float) -> tuple[Array, Array]:
    """The row of z that this step adds to the step before, and the weights."""
    s = np.arange(-_REACH, _REACH + step / 2, step)[slice(None) if step == _STEPS[0] else slice(1, None, 2)]
    z = _STRETCH * np.sinh(s)
    return z[None], _weight(z) * _STRETCH * np.cosh(s) * step


@cache
def _first_rules() -> Array:
    """The weights of the first step's nodes, in the rules of four times that step, of twice it, and of itself."""
    weights, skips = _further_nodes(_STEPS[0])[1], np.array([[4], [2], [1]])
    return weights * skips * (np.arange(len(weights)) % skips == 0)


def halvings() -> Iterator[tuple[Array, Array]]:
    """The z and weights that each finer trapezoid rule adds to half of the last one's total."""
    (z,), rules = _further_nodes(_STEPS[0])[0], _first_rules()
    for weights in (rules[0], rules[1] - rules[0] / 2, rules[2] - rules[1] / 2):
        yield z[weights != 0], weights[weights != 0]
    for (z,), weights in map(_further_nodes, _STEPS[1:]):
        yield z, weights


def agree(coarse: Array, middle: Array, fine: Array, size: Array) -> Array:
    """Whether three rules' totals have settled, relative to `size`. Two agreements in a row rule out one by chance."""
    return (abs(fine - middle) <= _TOLERANCE * size) & (abs(middle - coarse) <= 3e-3 * size)


def is_in_reach(total: Array, corner_mass: Array) -> Array:
    """Whether what lies beyond the trapezoid rule's nodes, or beyond a corner, is negligible beside a total."""
    return _BEYOND_REACH + corner_mass < _TOLERANCE * total


def trapezoid(integrand: Integrand, index: Array, corner_mass: Array, is_patient: bool) -> Array:
    """Totals by repeated halving of the step; NaN where they haven't settled, or won't soon enough."""
    settled, active = np.full((2, len(index)), np.nan), np.arange(len(index))
    coarse, middle, fine = np.einsum("ijk,lk->lij", integrand(_further_nodes(_STEPS[0])[0], index), _first_rules())
    for step in (*_STEPS[1:], None):
        agreed = agree(coarse, middle, fine, fine).all(axis=0)
        in_reach = is_in_reach(fine.min(axis=0), corner_mass[active])
        settled[:, active] = np.where(agreed & in_reach, fine, np.nan)
        going = in_reach & ~agreed
        if not is_patient and going.any():
            # A halving about squares the error.
            going &= np.all(abs(fine - middle) <= 3 * _TOLERANCE**0.5 * fine, axis=0)
        if step is None or not going.any():
            break
        active = active[going]
        z, weights = _further_nodes(step)
        coarse, middle = middle[:, going], fine[:, going]
        fine = middle / 2 + np.einsum("ijk,k", integrand(z, index[active]), weights)
    return settled


@cache
def _clenshaw_curtis(points: int) -> tuple[Array, Array]:
    nodes = np.cos(np.linspace(np.pi, 0, points))
    integrals = [0.0 if degree % 2 else 2 / (1 - degree**2) for degree in range(points)]
    return nodes, np.linalg.solve(np.polynomial.chebyshev.chebvander(nodes, points - 1).T, integrals)


def adaptive(integrand: Integrand, index: Array, edges: Array, is_monotone: bool) -> Array:
    """Totals from Clenshaw-Curtis panels, each halved until its error is negligible."""
    size = len(index)

    def by_owner(owner: Array, amounts: Array) -> Array:
        return np.array([np.bincount(owner, amount, size) for amount in amounts], dtype=float)

    # A monotone integrand's values at the edges bound each panel's share, and most panels need no more.
    at_edges, low, high = integrand(edges, index), edges[:, :-1], edges[:, 1:]
    mass = np.exp(log_expit(high) + log_expit(-low)) * -np.expm1(low - high)
    least, most = (mass * pick(at_edges[..., :-1], at_edges[..., 1:]) for pick in (np.minimum, np.maximum))
    bounded = np.all(most - least <= 1e-5 * _TOLERANCE * least.sum(axis=2, keepdims=True), axis=0)
    bounded &= is_monotone | (mass == 0)
    totals, doubt = (least * bounded).sum(axis=2), np.zeros((2, size))
    owner, low, high = np.nonzero(~bounded)[0], low[~bounded], high[~bounded]

    (nodes, weights), (_, coarse_weights) = _clenshaw_curtis(_PANEL_POINTS), _clenshaw_curtis(_PANEL_POINTS // 2 + 1)
    for depth in range(_MOST_HALVINGS + 1):
        if not len(owner):
            break
        middle, half = (low + high) / 2, (high - low) / 2
        z = middle[:, None] + half[:, None] * nodes
        values = integrand(z, index[owner]) * (_weight(z) * half[:, None])
        panels = np.einsum("ijk,k", values, weights)
        errors = abs(panels - np.einsum("ijk,k", values[..., ::2], coarse_weights))
        rough = np.any(errors > _TOLERANCE / 10 * (totals + by_owner(owner, panels))[:, owner] + 1e-305, axis=0)
        # Rounding noise in the integrand would otherwise have the panels double without end.
        halve = rough & (np.bincount(owner, rough, size)[owner] <= _MOST_PANELS) & (depth < _MOST_HALVINGS)
        totals += by_owner(owner[~halve], panels[:, ~halve])
        doubt += by_owner(owner[rough & ~halve], errors[:, rough & ~halve])
        owner = np.tile(owner[halve], 2)
        low, high = np.r_[low[halve], middle[halve]], np.r_[middle[halve], high[halve]]
    if np.any(doubt > 1e-6 * totals):
        warn(
            "The integral for R did not reach six digits for some parameter values, because the distributions are "
            "too narrow for their distance from 0. Subtract a common offset from the data."
        )
    return totals
