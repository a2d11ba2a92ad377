"""Reading PyMC and PreliZ distributions as priors."""

import math
from collections.abc import Callable, Sequence
from typing import Any

import pytensor.tensor as pt
from pytensor.graph.traversal import ancestors
from pytensor.tensor.random.type import RandomType

from ssr_pymc.model.priors import ARGUMENTS, Form, Prior, named_prior, parse_prior
from ssr_pymc.symbolic.lowering import lower

#: Where a PyMC variable holds other parameters than the ones that it was given.
_REPARAMETRISED: dict[str, Callable[..., Sequence[float]]] = {
    "Gamma": lambda shape, scale: (shape, 1 / scale),
    "Exponential": lambda scale: (1 / scale,),
    "HalfNormal": lambda *parameters: parameters[-1:],
    "HalfCauchy": lambda *parameters: parameters[-1:],
}


def as_prior(name: str, given: Any) -> Prior:
    """The prior that was given for the parameter `name`."""
    if isinstance(given, Prior):
        return given
    if isinstance(given, str):
        return parse_prior(given)
    if hasattr(given, "to_pymc"):
        if not getattr(given, "is_frozen", True):
            raise ValueError(f"The PreliZ prior for {name} has no parameter values. Give them, as in `pz.Gamma(2, 3)`.")
        given = given.to_pymc()
    if not isinstance(given, pt.TensorVariable) or not hasattr(getattr(given.owner, "op", None), "dist_params"):
        raise ValueError(
            f"The prior for {name} is {given!r}. Give a string such as 'Gamma(2, 3)', a PyMC `.dist()` or a PreliZ "
            "distribution. To hold a parameter at one value, use `fixed`."
        )
    if given.ndim or not given.dtype.startswith("float"):
        raise ValueError(f"The prior for {name} must be a continuous distribution of one number.")
    return _from_pymc(name, given)


def _numbers(name: str, variables: Sequence[Any]) -> list[float]:
    if any(isinstance(variable.type, RandomType) for variable in ancestors(variables)):
        raise ValueError(
            f"The prior for {name} has random parameters. For a hierarchical model, use `ssr.censored_likelihood` "
            "in a PyMC model of your own."
        )
    nodes = lower([math.nan if variable.ndim else variable for variable in variables])
    return [math.nan if node.value is None else node.value for node in nodes]


def _from_pymc(name: str, variable: Any) -> Prior:
    import pymc as pm
    from pymc.distributions.transforms import _default_transform

    op = variable.owner.op
    for known in ARGUMENTS:
        if type(op) is getattr(pm, known).rv_type:
            numbers = _numbers(name, op.dist_params(variable.owner))
            return named_prior(known, *(_REPARAMETRISED[known](*numbers) if known in _REPARAMETRISED else numbers))
    if not isinstance(op, pm.Truncated | pm.Mixture):
        _numbers(name, op.dist_params(variable.owner))
    # PyMC keeps a distribution's support in its default transform.
    transform = _default_transform(op, variable)
    support = (-math.inf, math.inf)
    if hasattr(transform, "args_fn"):
        ends = zip(transform.args_fn(*variable.owner.inputs), support, strict=True)
        low, high = _numbers(name, [pt.as_tensor(default if end is None else end) for end, default in ends])
        support = (low, high)
    elif transform is not None:
        low, high = _numbers(name, [transform.backward(pt.as_tensor(end), *variable.owner.inputs) for end in support])
        support = (low, high)
    return Prior(Form(f"PyMC {getattr(op, '_print_name', [type(op).__name__])[0]}", variable), support=support)
