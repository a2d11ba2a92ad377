"""Families that users define from one function."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pytensor
import pytensor.tensor as pt
from pytensor.graph.replace import graph_replace, vectorize_graph
from pytensor.graph.traversal import ancestors

from ssr_pymc.common.validation import is_number
from ssr_pymc.families import custom_checks, custom_tails
from ssr_pymc.families.base import Family, Formula, Parameter
from ssr_pymc.families.custom_units import guided_parameters
from ssr_pymc.families.marshall_olkin import Baseline, extend
from ssr_pymc.families.roots import inverse, with_root_in_tails
from ssr_pymc.symbolic.arrays import array_function
from ssr_pymc.symbolic.stable import Tensor, log_minus_log

Parameters = Sequence[str] | Mapping[str, Any]

_DOMAINS = {"positive": (0.0, math.inf), "real": (-math.inf, math.inf)}
_CORNERS = {"Switch", "Maximum", "Minimum", "Abs", "Clip", "LT", "LE", "GT", "GE"}
#: Further into either tail, the p that a user's quantile takes has too few digits.
_LEAST_LOG_P = -12.0
#: PyMC's distributions take these keywords for themselves.
_RESERVED = {"name", "family", "dims", "rng", "observed", "initval", "transform", "R", "failure_probability"}


def _read_domains(parameters: Parameters) -> dict[str, tuple[float, float]]:
    if isinstance(parameters, str) or not isinstance(parameters, Sequence | Mapping):
        raise ValueError(f"`parameters` must be a list of names, such as ['a', 'b'], but is {parameters!r}.")
    domains = {}
    for name in parameters:
        if not isinstance(name, str) or not name.isidentifier() or name in domains:
            raise ValueError(f"{name!r} can't name a parameter. Use distinct names of letters, digits and _.")
        if name in _RESERVED or name.startswith(("stress_", "strength_")):
            raise ValueError(f"The name {name!r} is reserved. Give the parameter another.")
        given = parameters[name] if isinstance(parameters, Mapping) else "positive"
        domain = _DOMAINS.get(given) if isinstance(given, str) else given
        if not (
            isinstance(domain, Sequence) and len(domain) == 2 and all(map(is_number, domain)) and domain[0] < domain[1]
        ):
            raise ValueError(f"The domain of {name!r} is {given!r}. Give 'positive', 'real' or a pair (lower, upper).")
        domains[name] = (float(domain[0]), float(domain[1]))
    return domains


def _check_name(name: Any) -> str:
    if not isinstance(name, str) or not name.strip():
        raise ValueError(f"A family's name must be a string, such as 'gompertz', but is {name!r}.")
    return name


def _traced(what: str, function: Formula, names: Sequence[str], first: str = "x") -> tuple[list[Tensor], Tensor]:
    """A user's function applied once to scalars. Every use copies that graph, so no later edit can alter it."""
    inputs = [pt.dscalar() for _ in range(len(names) + 1)]
    try:
        output = pt.as_tensor_variable(function(*inputs)).astype("float64")
    except Exception as error:
        raise ValueError(
            f"`{what}` failed when called as {what}({', '.join([first, *names])}) on PyTensor variables: {error}. "
            "It must take exactly those arguments, and use `pytensor.tensor` functions, not `math` or `if`."
        ) from error
    if output.ndim:
        raise ValueError(f"`{what}` must give one number for one {first}, but gives an array.")
    return inputs, output


def _formula(inputs: list[Tensor], output: Tensor) -> Formula:
    def formula(*arguments: Tensor) -> Tensor:
        given = {old: pt.as_tensor_variable(new).astype("float64") for old, new in zip(inputs, arguments, strict=True)}
        if any(new.ndim for new in given.values()):
            return vectorize_graph(output, given)
        return graph_replace(output, given, strict=False)

    return formula


def _log_slope(what: str, inputs: list[Tensor], rising: Tensor) -> Formula:
    """The log of the derivative in x."""
    try:
        slope = pytensor.grad(rising, inputs[0])
    except Exception as error:
        raise ValueError(
            f"`{what}` must depend on x, and PyTensor must be able to differentiate it: {error}"
        ) from error
    return _formula(inputs, pt.log(slope))


def _survival_root(name: str, log_survival: Formula, count: int) -> Formula:
    """x from (log cumulative hazard, *parameters)."""
    return inverse(name, lambda *arguments: -log_survival(*arguments), count)


def _is_smooth(output: Tensor) -> bool:
    """Whether a formula has no operation that makes a corner."""
    operations = (getattr(variable.owner.op, "scalar_op", None) for variable in ancestors([output]) if variable.owner)
    return not any(type(operation).__name__.removeprefix("Scalar") in _CORNERS for operation in operations)


def _class_name(name: str) -> str:
    return "".join(character for character in name.title() if character.isalnum()) or "Custom"


def define(name: str, parameters: Parameters, log_survival: Formula, quantile: Formula | None = None) -> Family:
    """Check and build the family of `define_family`."""
    name, domains = _check_name(name), _read_domains(parameters)
    if not domains:
        raise ValueError("A family needs at least one parameter. For a fixed stress, use a frozen SciPy distribution.")
    inputs, output = _traced("log_survival", log_survival, list(domains))
    log_s, log_hazard_rate = _formula(inputs, output), _log_slope("log_survival", inputs, -output)
    on_arrays = array_function(log_s, len(inputs))
    custom_checks.check_survival(on_arrays, domains)
    root = _survival_root(name, log_s, len(domains))
    rounds_to_zero, rounds_to_infinity = (
        custom_tails.jumps_over(hazard, on_arrays, array_function(root, len(inputs)), domains)
        for hazard in (1e-20, 60.0)
    )
    if rounds_to_zero:
        log_s = custom_tails.with_lower_tail(log_s, _formula(inputs, pytensor.grad(-output, inputs[0])))
        root = _survival_root(name, log_s, len(domains))
    given = None if quantile is None else _formula(*_traced("quantile", quantile, list(domains), "p"))
    if given is not None:
        custom_checks.check_quantile(array_function(given, len(inputs)), on_arrays, domains)

    def by_root(log_f: Tensor, log_survival: Tensor, *values: Tensor) -> Tensor:
        return root(log_minus_log(log_survival, log_f), *values)

    def in_bulk(log_f: Tensor, _: Tensor, *values: Tensor) -> Tensor:
        assert given is not None
        return given(pt.exp(log_f), *values)

    def log_pdf(x: Tensor, *values: Tensor) -> Tensor:
        # Where S has underflowed, the hazard may have overflowed.
        return pt.switch(pt.eq(log_s(x, *values), -np.inf), -np.inf, log_hazard_rate(x, *values) + log_s(x, *values))

    return Family(
        name,
        "defined by its survival function",
        guided_parameters(domains, on_arrays, up_to_a_factor=False),
        log_pdf,
        lambda *arguments: pt.log1mexp(pt.minimum(log_s(*arguments), 0.0)),
        log_s,
        by_root if given is None else with_root_in_tails(name, in_bulk, by_root, len(domains), _LEAST_LOG_P),
        class_name=_class_name(name),
        smooth=_is_smooth(output),
        least_survival=1e-16 if rounds_to_infinity else 0.0,
        guessed=True,
    )


def define_marshall_olkin(name: str, psi: Formula, parameters: Parameters = ()) -> Family:
    """Check and build the family of `marshall_olkin`."""
    name, domains = _check_name(name), _read_domains(parameters)
    for taken in {"alpha", "theta"} & domains.keys():
        raise ValueError(f"Every Marshall-Olkin family has its own {taken!r}. List only the parameters of ψ.")
    inputs, output = _traced("psi", psi, list(domains))
    formula, log_slope = _formula(inputs, output), _log_slope("psi", inputs, output)
    on_arrays = array_function(formula, len(inputs))
    custom_checks.check_psi(on_arrays, domains)
    own: tuple[Parameter, ...] = guided_parameters(domains, on_arrays, up_to_a_factor=True)
    baseline = Baseline(f"the function of {name}", formula, log_slope, inverse(name, formula, len(domains)), own)
    return replace(extend(name, baseline), class_name=_class_name(name), smooth=_is_smooth(output), guessed=True)
