"""What makes two studies the same, as plain values that a checkpoint can keep."""

from dataclasses import is_dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from ssr_pymc.averaging.candidates import OpenDesign
from ssr_pymc.averaging.mixture import TEMPER
from ssr_pymc.bayes.losses import Loss
from ssr_pymc.censoring.schemes import Scheme
from ssr_pymc.common.validation import Array
from ssr_pymc.families.base import Family
from ssr_pymc.families.external import CONSTANT
from ssr_pymc.families.registry import is_built_in
from ssr_pymc.known import Known
from ssr_pymc.model.design import Design
from ssr_pymc.model.priors import Prior
from ssr_pymc.study.method import Method
from ssr_pymc.symbolic.arrays import array_function

if TYPE_CHECKING:
    from ssr_pymc.study.study import Study

#: Users' own functions have no name that could be trusted, so they are known by their values at these shares.
_PROBES = np.array([0.03, 0.21, 0.47, 0.74, 0.96])


def _digits(values: Any) -> str:
    return " ".join(f"{value:.7g}" for value in np.ravel(values))


def _inside(low: float, high: float, shares: Array) -> Array:
    """Values that are spread between two limits, either of which may be infinite."""
    odds = shares / (1 - shares)
    if np.isfinite(low):
        return low + ((high - low) * shares if np.isfinite(high) else odds)
    return high - odds if np.isfinite(high) else np.log(odds)


def _family(family: Family) -> str:
    if is_built_in(family) and family != CONSTANT:
        return family.name
    links = [
        parameter.link(_inside(parameter.lower, parameter.upper, np.roll(_PROBES, place)))
        for place, parameter in enumerate(family.parameters)
    ]
    with np.errstate(all="ignore"):
        values = Known.from_links(family, links).quantile(_PROBES)
    return f"{family.name}({', '.join(family.names)}) with quantiles {_digits(values)}"


def _prior(prior: Prior | None) -> str:
    if prior is None:
        return "default"
    if prior.form.variable is None:
        return prior.text()
    with np.errstate(all="ignore"):
        values = array_function(prior.form.log_density, 1)(_inside(*prior.support, _PROBES))
    return f"{prior} on {_digits(prior.support)} with log densities {_digits(values)}"


def _scheme(scheme: Scheme | None) -> Any:
    if scheme is None:
        return None
    entries = scheme.to_dict() if is_dataclass(scheme) else {"kind": type(scheme).__name__, **vars(scheme)}
    return {name: np.asarray(value).tolist() for name, value in entries.items()}


def _loss(loss: Any) -> str | None:
    if loss is None:
        return None
    if type(loss).__module__ == Loss.__module__:
        return str(loss)
    return f"{type(loss).__name__} with estimate {_digits(loss.estimate(_PROBES))}"


def _method(method: Method, design: Design) -> dict[str, Any]:
    options = ("label", "name", "plug_in", "interval", "sampler", "draws", "tune", "chains", "resamples")
    described = {name: getattr(method, name) for name in options} | {
        "loss": _loss(method.loss),
        "family": {design.roles[role]: _family(design.families[role]) for role in design.fitted},
        "shared": sorted(design.shared),
        "fixed": {f"{design.roles[role]}_{name}": value for (role, name), value in design.fixed.items()},
    }
    if method.is_bayesian:
        described["priors"] = {name: _prior(prior) for name, prior in design.priors.items()}
        described["penalize_posterior"] = design.penalize_posterior
    if isinstance(design, OpenDesign):
        sides = design.candidates.sides.items()
        described["family"] = {design.roles[role]: [_method(method, one) for one in own] for role, own in sides}
        described.update(draws=method.averaged_request.draws, priors=None, temper=TEMPER)
    # Leaving out what isn't set lets a later release add an option without disowning older checkpoints.
    return {name: value for name, value in described.items() if value not in (None, [], {}) and value is not False}


def describe(study: "Study") -> dict[str, Any]:
    """Everything but the seed and the replications that decides a study's table."""
    truth = study.truth
    sides = {
        role: {"family": _family(side.family), "parameters": side.parameters, "scheme": _scheme(scheme)}
        for role, side, scheme in zip(truth.roles, truth.sides, truth.schemes, strict=True)
    }
    for role, matrix in truth.matrices.items():
        sides[truth.roles[role]]["matrix"] = matrix.to_dict()
    at = {"at": dict(truth.at)} if truth.at else {}
    system = {} if truth.system.is_plain else {"system": truth.system.to_dict()}
    return {**sides, **at, **system, "prob": study.prob, "methods": list(map(_method, study.methods, study.designs))}


def first_difference(stored: Any, wanted: Any, place: str = "") -> str | None:
    """Where two descriptions first differ, in words; None if they don't."""
    if stored == wanted:
        return None
    parts: list[tuple[Any, Any, str]] = []
    if isinstance(stored, dict) and isinstance(wanted, dict):
        parts = [(stored.get(key), wanted.get(key), f"{place}.{key}".lstrip(".")) for key in stored | wanted]
    elif isinstance(stored, list) and isinstance(wanted, list):
        if len(stored) != len(wanted):
            return f"the length of {place} is {len(stored)} there, and {len(wanted)} here"
        parts = [(*pair, f"{place}[{number + 1}]") for number, pair in enumerate(zip(stored, wanted, strict=True))]
    else:
        return f"{place} is {stored!r} there, and {wanted!r} here"
    return next(filter(None, (first_difference(*part) for part in parts)), None)
