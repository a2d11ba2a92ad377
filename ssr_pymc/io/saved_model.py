"""A model as a saved fit holds it: a description in plain values, and the samples' rows."""

from collections.abc import Callable, Mapping
from typing import Any, Literal, TypeVar

import numpy as np

from ssr_pymc.censoring.sample import Sample
from ssr_pymc.censoring.schemes import SCHEMES, scheme_from_dict
from ssr_pymc.common.validation import Array
from ssr_pymc.contracts import Model
from ssr_pymc.errors import warn
from ssr_pymc.families.base import Family
from ssr_pymc.io.saved_families import FamilyRecord, MissingFamily, Record, family_record, find_family, missing_family
from ssr_pymc.known import Known
from ssr_pymc.model.priors import ARGUMENTS, Form, Prior, parse_prior

Built = TypeVar("Built", bound=Model)

_COLUMNS = ("lower", "upper", "count")


class SampleRecord(Record):
    scheme: dict[str, Any] | None
    label: str | None
    source: str | None


class KnownRecord(Record):
    parameters: dict[str, float]
    links: list[float]


class SideRecord(Record):
    family: FamilyRecord
    sample: SampleRecord | None = None
    known: KnownRecord | None = None


class PriorRecord(Record):
    #: An "object" is a PyMC variable that no string can name.
    origin: Literal["given", "default", "object"]
    text: str
    support: tuple[float, float]


class ModelRecord(Record):
    #: The stresses, then the strength.
    sides: dict[str, SideRecord]
    shared: list[str]
    fixed: dict[str, float]
    priors: dict[str, PriorRecord]
    penalize_posterior: bool


def describe_model(model: Model, examples: Mapping[str, Known]) -> tuple[ModelRecord, dict[str, Array]]:
    """The model's record and arrays. `examples` holds one distribution of each role's family."""
    sides = {}
    arrays: dict[str, Array] = {}
    for role, side in model.sides.items():
        sides[role] = record = SideRecord(family=family_record(examples[role]))
        if isinstance(side, Known):
            record.known = KnownRecord(parameters=side.parameters, links=[float(link) for link in side.links])
        else:
            record.sample = SampleRecord(scheme=_scheme(role, side), label=side.label, source=side.source)
            arrays.update((f"{role}.{column}", getattr(side, column)) for column in _COLUMNS)
    described = ModelRecord(
        sides=sides,
        shared=list(model.design.shared),
        fixed=model.fixed,
        priors={name: _prior_record(prior, model.design.priors[name] is None) for name, prior in model.priors.items()},
        penalize_posterior=model.design.penalize_posterior,
    )
    return described, arrays


def _scheme(role: str, sample: Sample) -> dict[str, Any] | None:
    if sample.scheme is None:
        return None
    if type(sample.scheme) in SCHEMES.values():
        return sample.scheme.to_dict()
    warn(f"The {role} sample's scheme is a class of your own, which can't be saved. Its rows are saved without it.")
    return None


def _prior_record(prior: Prior, is_default: bool) -> PriorRecord:
    origin: Any = "default" if is_default else "given" if prior.form.name in ARGUMENTS else "object"
    return PriorRecord(origin=origin, text=prior.text(), support=prior.support)


def rebuild_model(record: ModelRecord, arrays: Mapping[str, Array], build: Callable[..., Built]) -> Built:
    """The inverse of `describe_model`. The model passes the same checks as a new one."""
    families, sides = {}, []
    for role, side in record.sides.items():
        family = find_family(side.family) or missing_family(side.family, role, _defaults(record, role))
        if side.known is not None:
            sides.append(_known(family, side.known))
        elif side.sample is not None:
            families[role] = family
            sides.append(_sample(side.sample, [arrays[f"{role}.{column}"] for column in _COLUMNS]))
    priors = {
        name: Prior(Form(prior.text), support=prior.support) if prior.origin == "object" else prior.text
        for name, prior in record.priors.items()
        if prior.origin != "default"
    }
    model = build(
        stress=sides[:-1],
        strength=sides[-1],
        family=families,
        shared=record.shared,
        fixed=record.fixed,
        priors=priors,
        penalize_posterior=record.penalize_posterior,
    )
    if not any(isinstance(family, MissingFamily) for family in families.values()):
        _compare_defaults(record, model)
    return model


def _sample(record: SampleRecord, columns: list[Array]) -> Any:
    scheme = None if record.scheme is None else scheme_from_dict(record.scheme)
    return Sample.from_bounds(*columns, scheme=scheme, label=record.label, source=record.source)


def _known(family: Family, record: KnownRecord) -> Known:
    # A value and its link don't give each other back to the last digit, and a value may have underflowed.
    from_links = Known.from_links(family, record.links)
    return from_links if from_links.parameters == record.parameters else Known(family, **record.parameters)


def _defaults(record: ModelRecord, role: str) -> dict[str, tuple[float, ...]]:
    """The arguments of a role's default priors, by the parameters' names in the family."""
    names = (own.name for own in record.sides[role].family.parameters)
    priors = {name: record.priors.get(name if name in record.shared else f"{role}_{name}") for name in names}
    return {name: parse_prior(one.text).arguments for name, one in priors.items() if one and one.origin == "default"}


def _compare_defaults(record: ModelRecord, model: Model) -> None:
    saved = {name: parse_prior(prior.text) for name, prior in record.priors.items() if prior.origin == "default"}
    now = model.priors if saved else {}
    changed = [
        f"{name} ~ {prior}"
        for name, prior in saved.items()
        if prior.form != now[name].form or not np.allclose(prior.arguments, now[name].arguments, rtol=1e-6, atol=1e-12)
    ]
    if changed:
        warn(
            f"This fit was made under the default priors of another release: {', '.join(changed)}. Its results are "
            "as they were saved, but its model now shows today's defaults, and would use them to sample again."
        )
