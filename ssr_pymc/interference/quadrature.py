"""R and 1 - R, each to relative accuracy, by integrating over the strength's log odds z.

With v(z) the chance that a stress exceeds the strength's quantile, 1 - R = ∫ v dσ(z) and R = ∫ (1 - v) dσ(z).
Both tails are on an equal footing in z, however heavy they are. A trapezoid rule settles the smooth
integrands; the rest go to adaptive panels that start from both sides' quantiles.
"""

from collections.abc import Callable, Sequence
from functools import cache, lru_cache

import numpy as np
import pytensor.tensor as pt
from scipy.special import log_expit

from ssr_pymc.common.validation import Array
from ssr_pymc.errors import warn
from ssr_pymc.families.base import Family
from ssr_pymc.known import Known
from ssr_pymc.symbolic.arrays import array_function
from ssr_pymc.symbolic.stable import Tensor

_TOLERANCE = 1e-8
#: The trapezoid rule is uniform in s, where z = 3 sinh(s), and reaches z = ±82.
_STRETCH, _REACH, _STEPS = 3.0, 4.0, (1 / 8, 1 / 16, 1 / 32, 1 / 64)
_HALF_EDGES = np.array([2.0, 5, 10, 18, 30, 45, 65, 100, 160, 250, 400, 705])
_EDGES = np.r_[-_HALF_EDGES[::-1], 0, _HALF_EDGES]
_PANEL_POINTS, _MOST_PANELS, _MOST_HALVINGS = 17, 400, 45
#: Few enough values at a time to stay in the processor's cache.
_VALUES_AT_ONCE = 2**15

#: (1 - v, v), stacked, from z and the index of the parameter set that each row of z belongs to.
Integrand = Callable[[Array, Array], Array]


@lru_cache(maxsize=512)
def _log_exceedance(families: tuple[Family, ...]) -> Callable[..., Array]:
    """log v from (log F, log S, the links of each stress and then of the strength)."""

    def formula(log_f: Tensor, log_s: Tensor, *links: Tensor) -> Tensor:
        remaining = iter(links)
        values = [family.symbolic_values([next(remaining) for _ in family.parameters]) for family in families]
        x = families[-1].quantile(log_f, log_s, *values[-1])
        if len(families) == 2:
            return families[0].everywhere("log_survival", x, *values[0])
        stresses = zip(families[:-1], values, strict=False)
        return pt.log1mexp(sum(family.everywhere("log_cdf", x, *own) for family, own in stresses))

    return array_function(formula, 2 + sum(len(family.parameters) for family in families))


def integrate(stresses: Sequence[Known], strength: Known, size: int) -> Array:
    """(R, 1 - R), of shape (2, size), for finite parameters that are scalars or vectors of that size."""
    sides = [*stresses, strength]
    function = _log_exceedance(tuple(side.family for side in sides))
    links = [link for side in sides for link in side.links]

    def integrand(z: Array, index: Array) -> Array:
        out = np.empty((2, len(index), z.shape[1]))
        log_f, log_s = log_expit(z), log_expit(-z)
        rows = max(_VALUES_AT_ONCE // z.shape[1], 1)
        for start in range(0, len(index), rows):
            part = slice(start, start + rows)
            levels = (log_f, log_s) if len(z) == 1 else (log_f[part], log_s[part])
            log_v = function(*levels, *(link[index[part], None] if link.ndim else link for link in links))
            out[0, part], out[1, part] = -np.expm1(log_v), np.exp(log_v)
        return out

    totals = np.full((2, size), np.nan)
    for start in range(0, size, 2048):
        index = np.arange(start, min(start + 2048, size))
        if all(side.family.smooth for side in stresses):
            totals[:, index] = _trapezoid(integrand, index, _mass_below_corners(stresses, strength, size)[index])
        index = index[np.isnan(totals[0, index])]
        for part in np.array_split(index, -(-len(index) // 256)) if len(index) else ():
            totals[:, part] = _adaptive(integrand, part, _edges(stresses, strength, part))
    return totals


def _mass_below_corners(stresses: Sequence[Known], strength: Known, size: int) -> Array:
    """The chance that the strength lies below the start of a stress's support, where v has a corner."""
    mass = np.zeros(size)
    for stress in stresses:
        if stress.family.threshold is not None or (stress.family.positive and not strength.family.positive):
            mass += np.exp(strength.log_cdf(stress.family.support_start(stress.links)))
    return mass


def _weight(z: Array) -> Array:
    small = np.exp(-np.abs(z))
    return small / (1 + small) ** 2


def _trapezoid(integrand: Integrand, index: Array, corner_mass: Array) -> Array:
    """Totals by repeated halving of the step; NaN where they haven't settled."""

    def rule(s: Array, active: Array) -> tuple[Array, Array]:
        z = _STRETCH * np.sinh(s)
        return integrand(z[None], index[active]), _weight(z) * _STRETCH * np.cosh(s)

    settled, active = np.full((2, len(index)), np.nan), np.arange(len(index))
    values, weights = rule(np.arange(-_REACH, _REACH + _STEPS[0] / 2, _STEPS[0]), active)
    coarse, middle, fine = (
        np.einsum("ijk,k", values[..., ::skip], weights[::skip] * skip * _STEPS[0]) for skip in (4, 2, 1)
    )
    unseen = np.exp(-_STRETCH * np.sinh(_REACH)) + corner_mass
    for step in (*_STEPS[1:], None):
        # Two agreements in a row rule out one by chance.
        agreed = np.all((abs(fine - middle) <= _TOLERANCE * fine) & (abs(middle - coarse) <= 3e-3 * fine), axis=0)
        in_reach = unseen[active] < _TOLERANCE * fine.min(axis=0)
        settled[:, active[agreed & in_reach]] = fine[:, agreed & in_reach]
        going = in_reach & ~agreed
        if step is None or not going.any():
            break
        active = active[going]
        values, weights = rule(np.arange(step - _REACH, _REACH, 2 * step), active)
        coarse, middle = middle[:, going], fine[:, going]
        fine = middle / 2 + np.einsum("ijk,k", values, weights * step)
    return settled


def _edges(stresses: Sequence[Known], strength: Known, index: Array) -> Array:
    """Panel edges in z: a fixed ladder, and where the same ladder of each stress's quantiles falls."""

    def chosen(side: Known) -> Known:
        return side[index, None] if side.shape else side

    ladder = np.r_[-np.inf, _EDGES[1:-1], np.inf]
    edges = [np.broadcast_to(_EDGES, (len(index), len(_EDGES)))]
    for stress in stresses:
        x = chosen(stress).quantile_from_logs(log_expit(ladder), log_expit(-ladder))
        z = chosen(strength).log_cdf(x) - chosen(strength).log_survival(x)
        edges.append(np.broadcast_to(np.clip(np.nan_to_num(z), _EDGES[0], _EDGES[-1]), (len(index), len(ladder))))
    return np.sort(np.hstack(edges), axis=1)


@cache
def _clenshaw_curtis(points: int) -> tuple[Array, Array]:
    nodes = np.cos(np.linspace(np.pi, 0, points))
    integrals = [0.0 if degree % 2 else 2 / (1 - degree**2) for degree in range(points)]
    return nodes, np.linalg.solve(np.polynomial.chebyshev.chebvander(nodes, points - 1).T, integrals)


def _adaptive(integrand: Integrand, index: Array, edges: Array) -> Array:
    """Totals from Clenshaw-Curtis panels, each halved until its error is negligible."""
    size = len(index)

    def by_owner(owner: Array, amounts: Array) -> Array:
        return np.array([np.bincount(owner, amount, size) for amount in amounts], dtype=float)

    # v is monotone, so its values at the edges bound each panel's share, and most panels need no more.
    at_edges, low, high = integrand(edges, index), edges[:, :-1], edges[:, 1:]
    mass = np.exp(log_expit(high) + log_expit(-low)) * -np.expm1(low - high)
    least, most = (mass * pick(at_edges[..., :-1], at_edges[..., 1:]) for pick in (np.minimum, np.maximum))
    bounded = np.all(most - least <= 1e-5 * _TOLERANCE * least.sum(axis=2, keepdims=True), axis=0)
    totals, doubt = (least * bounded).sum(axis=2), np.zeros((2, size))
    owner, low, high = np.nonzero(~bounded)[0], low[~bounded], high[~bounded]

    (nodes, weights), (_, coarse_weights) = _clenshaw_curtis(_PANEL_POINTS), _clenshaw_curtis(_PANEL_POINTS // 2 + 1)
    for halvings in range(_MOST_HALVINGS + 1):
        if not len(owner):
            break
        middle, half = (low + high) / 2, (high - low) / 2
        z = middle[:, None] + half[:, None] * nodes
        values = integrand(z, index[owner]) * (_weight(z) * half[:, None])
        panels = np.einsum("ijk,k", values, weights)
        errors = abs(panels - np.einsum("ijk,k", values[..., ::2], coarse_weights))
        rough = np.any(errors > _TOLERANCE / 10 * (totals + by_owner(owner, panels))[:, owner] + 1e-305, axis=0)
        # Rounding noise in the integrand would otherwise have the panels double without end.
        halve = rough & (np.bincount(owner, rough, size)[owner] <= _MOST_PANELS) & (halvings < _MOST_HALVINGS)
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
