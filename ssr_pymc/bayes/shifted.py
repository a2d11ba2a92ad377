"""The exact posterior of two shifted exponentials, under flat and inverse-gamma priors."""

from dataclasses import dataclass

import numpy as np
from scipy.special import expit, log_expit

from ssr_pymc.bayes.laws import Density
from ssr_pymc.common.validation import Array
from ssr_pymc.errors import NotApplicableError
from ssr_pymc.model.problem import Problem

#: Consecutive Fibonacci numbers. Unlike a square grid, their lattice averages out the density's ridge.
_LATTICE_SIZE, _LATTICE_STEP = 46_368, 28_657


@dataclass(frozen=True)
class Side:
    """scale ~ InverseGamma(shape, total), and `first` - threshold is exponential with mean scale / units."""

    threshold_name: str
    scale_name: str
    first: float
    units: float
    shape: float
    total: float

    def log_scale_density(self, log_scale: Array) -> Array:
        """The log density of the log of the scale."""
        relative = log_scale - np.log(self.total / self.shape)
        return -self.shape * (relative + np.expm1(-relative))

    def log_scale(self) -> Density:
        """The posterior of the log of the scale."""
        return Density(self.log_scale_density, np.log(self.total / self.shape), min(self.shape**-0.5, 1))

    def log_gap(self) -> Density:
        """The posterior of log(first - threshold); the gap itself is Lomax."""
        unit = np.log(self.total / self.units)
        return Density(lambda y: y - (self.shape + 1) * np.logaddexp(0, y - unit), unit - np.log(self.shape), 1.0)

    def draw(self, rng: np.random.Generator, size: tuple[int, ...]) -> dict[str, Array]:
        """Independent draws of the parameters' links."""
        scale = self.total / rng.gamma(self.shape, size=size)
        return {self.threshold_name: self.first - rng.exponential(scale / self.units), self.scale_name: np.log(scale)}


def conjugate_sides(problem: Problem) -> list[Side]:
    """The stress's and the strength's posteriors in the first data set, or which condition fails."""

    def needs(what: str) -> NotApplicableError:
        return NotApplicableError(f"The exact posterior of the shifted exponential needs {what}.")

    problem.require_plain("The exact posterior of the shifted exponential")
    design, sides = problem.design, []
    if design.fitted != [0, 1] or len(design.roles) != 2 or not all(family.excess_scale for family in design.families):
        raise needs("one stress sample and one strength sample, both of that family")
    if problem.size != 4:
        raise needs("free, separate thresholds and scales")
    if design.penalize_posterior:
        raise needs("`penalize_posterior=False`")
    for role, rows in problem.rows.items():
        threshold, scale = sorted(
            (slot for slot in design.slots if role in slot.roles), key=lambda slot: design.parameter(slot).logged
        )
        threshold_prior, scale_prior = design.priors[threshold.name], design.priors[scale.name]
        inverse_gamma = scale_prior.as_inverse_gamma() if scale_prior else None
        if threshold_prior is None or threshold_prior.form.name != "Flat" or inverse_gamma is None:
            raise needs("a Flat prior on mu and an InverseGamma prior on the scale (InverseGamma(0, 0) is 1/scale)")
        x, units, first = rows.x[0], rows.failed[0] + rows.survived[0], rows.first_event[0]
        if not rows.right_censored_only or units[x < first].any():
            raise needs(f"right censoring only, and none before the first failure; see the {design.roles[role]} sample")
        shape, total = inverse_gamma[0] + rows.failures[0] - 1, inverse_gamma[1] + units @ (x - first)
        sides.append(Side(threshold.name, scale.name, float(first), float(units.sum()), float(shape), float(total)))
    return sides


def log_odds_density(stress: Side, strength: Side, pilot: Array) -> Density:
    """The posterior of R's log odds; the `pilot` draws of it only place the table."""
    index = np.arange(_LATTICE_SIZE)
    log_scales, log_weights = [], np.zeros(_LATTICE_SIZE)
    for side, place in ((stress, index), (strength, index * _LATTICE_STEP % _LATTICE_SIZE)):
        law = side.log_scale()
        ends = law.points[law.log_density(law.points) > -100][[0, -1]]
        low, high = np.arcsinh((ends - law.centre) / law.scale)
        u = np.linspace(low, high, _LATTICE_SIZE)[place]
        log_scales.append(law.centre + law.scale * np.sinh(u))
        log_weights += side.log_scale_density(log_scales[-1]) + np.log(np.cosh(u))
    c_s, c_x = np.exp(log_scales)
    tied = log_scales[1] - log_scales[0]
    log_tied_r, log_tied_q = log_expit(tied), log_expit(-tied)
    # Given the scales, the thresholds' difference is an asymmetric Laplace about that of the first failures.
    above, below = c_s / stress.units, c_x / strength.units
    log_weights -= np.log(above + below)

    def at(t: float) -> float:
        ahead = t >= tied
        difference = np.where(ahead, c_s * (log_tied_q - log_expit(-t)), c_x * (log_expit(t) - log_tied_r))
        excess = difference - (strength.first - stress.first)
        logs = log_weights - np.maximum(excess / above, -excess / below)
        top = logs.max()
        return top + np.log(np.exp(logs - top) @ np.where(ahead, c_s * expit(t), c_x * expit(-t)))

    low, middle, high = np.quantile(pilot, [0.16, 0.5, 0.84])
    return Density(np.vectorize(at), middle, (high - low) / 2, step=0.05)
