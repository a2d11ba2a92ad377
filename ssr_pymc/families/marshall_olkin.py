"""Marshall-Olkin families: the odds of failure are (exp(theta ψ(x)) - 1) / alpha."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import pytensor.tensor as pt

from ssr_pymc.families.base import Family, Formula, Guide, Outline, Parameter
from ssr_pymc.families.extreme_value import MINIMA
from ssr_pymc.families.guides import (
    LOG_RATE_SD,
    excess_over,
    log_rate_sd,
    loose_shape,
    shape_parameter,
    threshold_parameter,
)
from ssr_pymc.symbolic.stable import Tensor, log, log_expm1_exp, log_softplus, product


@dataclass(frozen=True)
class Baseline:
    """ψ(x, *parameters), the log of its slope, and x from (log ψ, *parameters)."""

    text: str
    psi: Formula
    log_slope: Formula
    inverse: Formula
    parameters: tuple[Parameter, ...] = ()


def extend(name: str, baseline: Baseline, **traits: Any) -> Family:
    """The Marshall-Olkin family of a baseline, with parameters (alpha, theta, the baseline's own)."""

    def log_odds(x: Tensor, alpha: Tensor, theta: Tensor, *own: Tensor) -> Tensor:
        return log_expm1_exp(log(theta) + log(baseline.psi(x, *own))) - log(alpha)

    def log_pdf(x: Tensor, alpha: Tensor, theta: Tensor, *own: Tensor) -> Tensor:
        hazard = product(theta, baseline.psi(x, *own))
        tilt = log(alpha) - hazard
        # 1 - (1 - alpha) e^-hazard as a sum of positive terms, scaled so that neither overflows.
        scale = pt.switch(tilt > 0, tilt, 0.0)
        log_denominator = scale + pt.log(pt.exp(tilt - scale) - pt.expm1(-hazard) * pt.exp(-scale))
        return log(theta) + baseline.log_slope(x, *own) + tilt - 2 * log_denominator

    def quantile(log_f: Tensor, log_s: Tensor, alpha: Tensor, theta: Tensor, *own: Tensor) -> Tensor:
        return baseline.inverse(log_softplus(log(alpha) + log_f - log_s) - log(theta), *own)

    return Family(
        name,
        f"S = alpha e^(-theta ψ) / (1 - (1 - alpha) e^(-theta ψ)), ψ = {baseline.text}",
        (*_tilt_and_rate(baseline), *baseline.parameters),
        log_pdf,
        lambda *arguments: -pt.softplus(-log_odds(*arguments)),
        lambda *arguments: -pt.softplus(log_odds(*arguments)),
        quantile,
        **traits,
    )


def _tilt_and_rate(baseline: Baseline) -> tuple[Parameter, Parameter]:
    shapes = tuple(parameter.name for parameter in baseline.parameters if not parameter.is_threshold)

    def at_centre(data: Outline, p: Callable[[str], Tensor]) -> tuple[Tensor, Tensor]:
        """log ψ, and d log ψ / d log x, at the outline's centre."""
        own = [p(parameter.name) for parameter in baseline.parameters]
        centre = data.centre
        for threshold in (parameter for parameter in baseline.parameters if parameter.is_threshold):
            centre = log(p(threshold.name)) + excess_over(log(p(threshold.name)), data)
        log_psi = log(baseline.psi(pt.exp(centre), *own))
        return log_psi, pt.exp(baseline.log_slope(pt.exp(centre), *own) + centre - log_psi)

    def tilt_guide(data: Outline, p: Callable[[str], Tensor]) -> Guide:
        # With no other shape, alpha alone makes the data narrow: the log odds rise by about theta ψ per log ψ.
        log_odds = log_expm1_exp(data.level)
        slope = pt.exp(data.level + pt.exp(data.level) - log_odds) / (data.spread * at_centre(data, p)[1])
        hazard = slope**3 / (1 + slope**2) + pt.exp(data.level) / 4
        centre = log_expm1_exp(pt.log(hazard)) - log_odds
        return Guide(centre, 1 + hazard / 2, 2 + hazard)

    def rate_guide(data: Outline, p: Callable[[str], Tensor]) -> Guide:
        log_psi, power = at_centre(data, p)
        log_hazard = log_softplus(log(p("alpha")) + log_expm1_exp(data.level))
        prior_sd = pt.maximum(log_rate_sd(data, power), LOG_RATE_SD) if shapes else LOG_RATE_SD
        return Guide(log_hazard - log_psi, 1 / (1 + pt.exp(log_hazard) / 2), prior_sd)

    tilt = replace(loose_shape("alpha"), stands_in=(shapes, tilt_guide))
    return tilt, Parameter("theta", f"rate of {baseline.text}", rate_guide, follows=shapes, anchor=True)


def _log_ratio(x: Tensor, eta: Tensor) -> Tensor:
    # A difference of logs cancels near the threshold, and the ratio overflows far from it.
    return pt.switch(x < 2 * eta, pt.log1p((x - eta) / eta), log(x) - log(eta))


EXPONENTIAL = extend(
    "mo_exponential",
    Baseline("x", lambda x: x, lambda x: 0.0, pt.exp),
    class_name="MarshallOlkinExponential",
    closed_support=True,
)
RAYLEIGH = extend(
    "mo_rayleigh",
    Baseline(
        "x²/2", lambda x: pt.exp(2 * log(x) - math.log(2)), log, lambda log_psi: pt.exp((log_psi + math.log(2)) / 2)
    ),
    class_name="MarshallOlkinRayleigh",
)
WEIBULL = extend(
    "mo_weibull",
    Baseline(
        "x^eta",
        lambda x, eta: pt.exp(eta * log(x)),
        lambda x, eta: log(eta) + (eta - 1) * log(x),
        lambda log_psi, eta: pt.exp(log_psi / eta),
        (shape_parameter("eta", MINIMA.quantile),),
    ),
    class_name="MarshallOlkinWeibull",
)
PARETO = extend(
    "mo_pareto",
    Baseline(
        "ln(x/eta), x ≥ eta",
        _log_ratio,
        lambda x, eta: -log(x),
        lambda log_psi, eta: pt.exp(log(eta) + pt.exp(log_psi)),
        (threshold_parameter("eta", positive=True),),
    ),
    class_name="MarshallOlkinPareto",
    closed_support=True,
)
