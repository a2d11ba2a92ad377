"""New families, which are PyMC distributions too."""

from typing import Any

from ssr_pymc.families import custom
from ssr_pymc.families.base import Formula
from ssr_pymc.families.generators import exponentiate, invert
from ssr_pymc.families.registry import get_family, register
from ssr_pymc.pymc_blocks.distributions import distribution_class


def define_family(
    name: str, parameters: custom.Parameters, log_survival: Formula, quantile: Formula | None = None
) -> Any:
    """A new family on x > 0, from the log of its survival function.

    The density comes from differentiation, and the quantile from root-finding.

    Parameters
    ----------
    name : str
        After this call, the name can stand for the family.
    parameters : list of str, or dict
        Positive parameters by name; or a dict that gives each "positive", "real" or (lower, upper).
    log_survival : callable
        log P(X > x) from (x, *parameters), written with `pytensor.tensor`.
    quantile : callable, optional
        The value below which the probability p lies, from (p, *parameters). It makes simulation faster.

    Returns
    -------
    A PyMC distribution class, which `family=` and `Known` accept too.

    Examples
    --------
    >>> import pytensor.tensor as pt
    >>> import ssr_pymc as ssr
    >>> Gompertz = define_family("gompertz", ["a", "b"], lambda x, a, b: -a / b * pt.expm1(b * x))
    >>> round(ssr.reliability(stress=ssr.Known("gompertz", a=3, b=2), strength=ssr.Known(Gompertz, a=1, b=2)), 6)
    0.75
    """
    return distribution_class(register(custom.define(name, parameters, log_survival, quantile)))


def marshall_olkin(name: str, psi: Formula, parameters: custom.Parameters = ()) -> Any:
    """The Marshall-Olkin family S = alpha e^(-theta ψ) / (1 - (1 - alpha) e^(-theta ψ)) of any ψ.

    Parameters
    ----------
    name : str
    psi : callable
        ψ from (x, *parameters), written with `pytensor.tensor`. It must rise from 0 to infinity on x > 0.
    parameters : list of str, or dict
        The parameters of ψ, as for `define_family`. They follow alpha and theta.

    Examples
    --------
    >>> import pytensor.tensor as pt
    >>> marshall_olkin("mo_lomax", lambda x, c: pt.log1p(x / c), ["c"]).family.names
    ['alpha', 'theta', 'c']
    """
    return distribution_class(register(custom.define_marshall_olkin(name, psi, parameters)))


def inverted(family: Any) -> Any:
    """The family of 1/X, where X has the given family and its parameters.

    The name 'inverted(gamma)' stands for the same, wherever a family is taken.

    Parameters
    ----------
    family : str or distribution class
        A family on x > 0.

    Examples
    --------
    >>> import ssr_pymc as ssr
    >>> round(float(ssr.Known(inverted("exponential"), lam=2).log_cdf(4)), 6)
    -0.5
    """
    return distribution_class(invert(get_family(family)))


def exponentiated(family: Any) -> Any:
    """The family whose cdf is F^`power`, where F is the given family's.

    The name 'exponentiated(weibull)' stands for the same, wherever a family is taken.

    Parameters
    ----------
    family : str or distribution class
        Any but one in which a power of the cdf is nothing new, such as gumbel.

    Examples
    --------
    >>> inverted(exponentiated("weibull")).family.names
    ['alpha', 'beta', 'power']
    """
    return distribution_class(exponentiate(get_family(family)))
