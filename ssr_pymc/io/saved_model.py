"""A model as a saved fit holds it: a description in plain values, and the samples' rows."""

from collections.abc import Callable, Mapping
from typing import Any, Literal, TypeVar

import numpy as np
from pydantic import Field

from ssr_pymc.censoring.sample import Sample
from ssr_pymc.common.validation import Array
from ssr_pymc.contracts import Model
from ssr_pymc.errors import warn
from ssr_pymc.families.base import Family
from ssr_pymc.interference.system import System
from ssr_pymc.io.saved_families import FamilyRecord, MissingFamily, Record, family_record, find_family, missing_family
from ssr_pymc.io.study_scheme import scheme_from_dict
from ssr_pymc.known import Known
from ssr_pymc.model.priors import ARGUMENTS, Form, Prior, parse_prior

Built = TypeVar("Built", bound=Model)

_COLUMNS, _TRUNCATIONS = ("lower", "upper", "count"), ("truncated_below", "truncated_above")


class SampleRecord(Record):
    scheme: dict[str, Any] | None
    label: str | None
    source: str | None
    #: A column of text is stored as places in its list of names. A condition of numbers has none.
    batches: list[str] = Field(default_factory=list)
    conditions: dict[str, list[str]] = Field(default_factory=dict)
    covariates: list[str] = Field(default_factory=list)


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
    at: dict[str, float | str] = Field(default_factory=dict)
    system: dict[str, Any] = Field(default_factory=dict)


def lowest_format(model: Model) -> int:
    """The earliest format that no release would misread. Readers of version 1 pass over keys that they don't know."""
    return 2 if model.design.extras or any(sample.extras for sample in model.samples.values()) else 1


def describe_model(model: Model, examples: Mapping[str, Known]) -> tuple[ModelRecord, dict[str, Array]]:
    """The model's record and arrays. `examples` holds one distribution of each role's family."""
    sides = {}
    arrays: dict[str, Array] = {}
    for role, side in model.sides.items():
        sides[role] = record = SideRecord(family=family_record(examples[role]))
        if isinstance(side, Known):
            record.known = KnownRecord(parameters=side.parameters, links=[float(link) for link in side.links])
        else:
            record.sample, columns = _describe_sample(role, side)
            arrays.update((f"{role}.{name}", column) for name, column in columns.items())
    described = ModelRecord(
        sides=sides,
        shared=list(model.design.shared),
        fixed=model.fixed,
        priors={name: prior_record(prior, model.design.priors[name] is None) for name, prior in model.priors.items()},
        penalize_posterior=model.design.penalize_posterior,
        at=model.design.at,
        system=model.design.system.to_dict(),
    )
    return described, arrays


def _describe_sample(role: str, sample: Sample) -> tuple[SampleRecord, dict[str, Array]]:
    """The rows are saved as they were given, so that the units keep their order."""
    given, conditions = sample.given, {}
    columns = {name: getattr(given, name) for name in (*_COLUMNS, *_TRUNCATIONS) if getattr(given, name) is not None}
    if given.batch is not None:
        columns["batch"] = np.searchsorted(sample.batches, given.batch)
    for place, (heading, column) in enumerate(given.conditions.items()):
        names, places = np.unique(column, return_inverse=True)
        is_text = column.dtype.kind == "U"
        conditions[heading], columns[f"condition{place}"] = (names.tolist(), places) if is_text else ([], column)
    record = SampleRecord(
        scheme=_scheme(role, sample),
        label=sample.label,
        source=sample.source,
        batches=sample.batches,
        conditions=conditions,
        covariates=list(sample.covariates),
    )
    return record, columns


def _scheme(role: str, sample: Sample) -> dict[str, Any] | None:
    if sample.scheme is None:
        return None
    if sample.scheme.is_storable:
        return sample.scheme.to_dict()
    warn(f"The {role} sample's scheme needs a class of your own, which can't be saved. Only its rows are.")
    return None


def prior_record(prior: Prior, is_default: bool) -> PriorRecord:
    origin: Any = "default" if is_default else "given" if prior.form.name in ARGUMENTS else "object"
    return PriorRecord(origin=origin, text=prior.text(), support=prior.support)


def given_priors(records: Mapping[str, PriorRecord]) -> dict[str, Any]:
    """The priors that aren't defaults, as a model takes them."""
    return {
        name: Prior(Form(prior.text), support=prior.support) if prior.origin == "object" else prior.text
        for name, prior in records.items()
        if prior.origin != "default"
    }


def rebuild_model(record: ModelRecord, arrays: Mapping[str, Array], build: Callable[..., Built]) -> Built:
    """The inverse of `describe_model`. The model passes the same checks as a new one."""
    families, sides = {}, []
    for role, side in record.sides.items():
        family = find_family(side.family) or missing_family(side.family, role, _defaults(record, role))
        if side.known is not None:
            sides.append(_known(family, side.known))
        elif side.sample is not None:
            families[role] = family
            sides.append(_sample(side.sample, role, arrays))
    model = build(
        stress=sides[:-1],
        strength=sides[-1],
        family=families,
        shared=record.shared,
        fixed=record.fixed,
        priors=given_priors(record.priors),
        penalize_posterior=record.penalize_posterior,
        at=record.at,
        system=System.from_dict(record.system),
    )
    if not any(isinstance(family, MissingFamily) for family in families.values()):
        _compare_defaults(record, model)
    return model


def _sample(record: SampleRecord, role: str, arrays: Mapping[str, Array]) -> Any:
    def column(name: str, names: list[str]) -> Array:
        return np.array(names)[arrays[f"{role}.{name}"]] if names else arrays[f"{role}.{name}"]

    conditions = record.conditions.items()
    return Sample.from_bounds(
        *(arrays[f"{role}.{name}"] for name in _COLUMNS),
        truncated_below=arrays.get(f"{role}.truncated_below"),
        truncated_above=arrays.get(f"{role}.truncated_above"),
        batch=column("batch", record.batches) if record.batches else None,
        conditions={heading: column(f"condition{place}", names) for place, (heading, names) in enumerate(conditions)},
        covariates=record.covariates,
        scheme=None if record.scheme is None else scheme_from_dict(record.scheme),
        label=record.label,
        source=record.source,
    )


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
