"""Each family as a PyMC distribution. A built-in family's class is here under its `class_name`."""

import copyreg
import pickle
from functools import cache
from typing import Any

import cloudpickle
import pytensor.tensor as pt
from pymc.distributions import transforms
from pymc.distributions.dist_math import check_icdf_parameters, check_icdf_value, check_parameters
from pymc.distributions.distribution import Continuous, SymbolicRandomVariable
from pymc.distributions.shape_utils import implicit_size_from_params, rv_size_is_none
from pymc.pytensorf import normalize_rng_param
from pytensor.tensor.random.basic import logistic
from pytensor.tensor.random.utils import normalize_size_param

from ssr_pymc.errors import unknown
from ssr_pymc.families.base import Family
from ssr_pymc.families.numeric import at_any_level, at_any_value
from ssr_pymc.families.registry import BUILT_IN
from ssr_pymc.symbolic.stable import LOG_HALF, Tensor

_BY_CLASS_NAME = {family.class_name: family for family in BUILT_IN.values()}
_classes: dict[str, Any] = {}


class _DistributionType(type(Continuous)):  # type: ignore[misc]
    """The type of our distribution classes, by which pickle knows them."""


class _VariableType(type(SymbolicRandomVariable)):  # type: ignore[misc]
    """The same for the classes of their random variables."""


def _pickled(cls: Any) -> Any:
    """A class travels as its family, and is built anew: a copy would be unknown to PyMC's logp."""
    if cls not in _classes.values():
        # A user's subclass goes by its own name.
        return cls.__qualname__
    if isinstance(cls, _VariableType):
        return getattr, (distribution_class(cls.ssr_family), "rv_type")
    return distribution_class, (cls.family,)


copyreg.pickle(_DistributionType, _pickled)
copyreg.pickle(_VariableType, _pickled)


def _listed(cls: Any, name: str, family: Family) -> Any:
    """Give a class a name of its own in this module. Cloudpickle copies any class that it can't find so."""
    while name in _classes or name in globals() or _BY_CLASS_NAME.get(name, family) != family:
        name += "_"
    cls.__qualname__, _classes[name] = name, cls
    return cls


def conditions(family: Family, parameters: tuple[Tensor, ...]) -> tuple[list[Tensor], str]:
    """That each parameter is in its domain, and the same in words."""
    pairs = list(zip(family.parameters, parameters, strict=True))
    tests = [(value > own.lower) & (value < own.upper) for own, value in pairs]
    return tests, ", ".join(f"{own.name} {own.domain}" for own, _ in pairs)


def checked_formula(family: Family, formula: str, x: Tensor, *parameters: Tensor) -> Tensor:
    """A family's formula at any x, with PyMC's check of the parameters."""
    tests, message = conditions(family, parameters)
    value = at_any_value(family, formula, _doubles(x), *map(_doubles, parameters))
    return check_parameters(value, *tests, msg=message)


def _doubles(value: Any) -> Tensor:
    # PyTensor keeps small constants as int8 or float32, and would take their logs in that precision.
    return pt.as_tensor_variable(value).astype("float64")


def _random_variable(family: Family) -> Any:
    """The family's random draws: its quantile at a logistic variate, which reaches far into both tails."""

    class Variable(SymbolicRandomVariable, metaclass=_VariableType):
        name = family.name
        extended_signature = f"[rng],[size],{','.join('()' for _ in family.parameters)}->[rng],()"
        _print_name = (family.class_name, f"\\operatorname{{{family.class_name}}}")

        @classmethod
        def rv_op(cls, *parameters: Any, rng: Any = None, size: Any = None) -> Tensor:
            values = [_doubles(value) for value in parameters]
            rng, size = normalize_rng_param(rng), normalize_size_param(size)
            if rv_size_is_none(size):
                size = implicit_size_from_params(*values, ndims_params=cls.ndims_params)
            inner = [value.type() for value in values]
            next_rng, z = logistic.make_node(rng, size, pt.constant(0.0), pt.constant(1.0)).outputs
            draws = at_any_level(family, -pt.softplus(-z), -pt.softplus(z), *inner)
            return cls(inputs=[rng, size, *inner], outputs=[next_rng, draws])(rng, size, *values)

        def __getstate__(self) -> bytes:
            # The graph of a user's quantile holds local functions, which plain pickle refuses.
            return cloudpickle.dumps(vars(self))

        def __setstate__(self, state: bytes) -> None:
            self.__dict__.update(pickle.loads(state))

    Variable.ssr_family = family
    return _listed(Variable, f"{family.class_name}RV", family)


@cache
def distribution_class(family: Family) -> Any:
    """The PyMC distribution of a family."""
    variable = _random_variable(family)

    def dist(cls: Any, *arguments: Any, **keywords: Any) -> Tensor:
        given = dict(zip(family.names, arguments, strict=False))
        given.update((name, keywords.pop(name)) for name in family.names[len(arguments) :] if name in keywords)
        for name in keywords.keys() - {"size", "shape", "rng", "return_next_rng", "initval", "dims"}:
            raise unknown(f"or repeated parameter of {family.class_name}", name, family.names)
        if len(given) != len(family.names) or len(arguments) > len(given):
            raise ValueError(f"{family.class_name} takes the parameters {', '.join(family.names)}. Give each once.")
        return Continuous.dist.__func__(cls, [given[name] for name in family.names], **keywords)

    def icdf(prob: Tensor, *parameters: Tensor) -> Tensor:
        tests, message = conditions(family, parameters)
        prob = _doubles(prob)
        value = at_any_level(family, pt.log(prob), pt.log1p(-prob), *parameters)
        return check_icdf_parameters(check_icdf_value(value, prob), *tests, msg=message)

    def support_point(rv: Tensor, size: Tensor, *parameters: Tensor) -> Tensor:
        median = family.quantile(_doubles(LOG_HALF), _doubles(LOG_HALF), *parameters)
        return median if rv_size_is_none(size) else pt.full(size, median)

    # PyMC's metaclass registers only what stands in the class's own body.
    body = {
        "__doc__": f"The {family.name} distribution, with parameters {', '.join(family.names)}: {family.definition}.",
        "__module__": __name__,
        "family": family,
        "rv_type": variable,
        "rv_op": variable.rv_op,
        "dist": classmethod(dist),
        "logp": lambda x, *parameters: checked_formula(family, "log_pdf", x, *parameters),
        "logcdf": lambda x, *parameters: checked_formula(family, "log_cdf", x, *parameters),
        "logccdf": lambda x, *parameters: checked_formula(family, "log_survival", x, *parameters),
        "icdf": icdf,
        "support_point": support_point,
    }
    transforms._default_transform.register(variable, lambda op, rv: _transform(family))
    return _listed(_DistributionType(family.class_name, (Continuous,), body), family.class_name, family)


def _transform(family: Family) -> Any:
    if family.threshold is not None:
        return transforms.Interval(bounds_fn=lambda rng, size, *parameters: (family.support_start(parameters), None))
    return transforms.log if family.positive else None


def __getattr__(name: str) -> Any:
    """A built-in family's class, made on first use; or any class made so far."""
    if name in _BY_CLASS_NAME:
        return distribution_class(_BY_CLASS_NAME[name])
    if name in _classes:
        return _classes[name]
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*globals(), *_BY_CLASS_NAME]
