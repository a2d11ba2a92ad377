"""Families and known distributions in a saved fit. No code is stored: a family is found again by its name."""

from dataclasses import dataclass
from typing import Any, Literal, NoReturn

import numpy as np
from pydantic import BaseModel, ConfigDict

from ssr_pymc.errors import NotApplicableError, warn
from ssr_pymc.families.base import Family, Guide, GuideRule, Parameter
from ssr_pymc.families.external import SciPyFamily, scipy_family
from ssr_pymc.families.registry import built_in, get_family, is_built_in
from ssr_pymc.known import Known

_PROBED_LEVELS = (0.01, 0.3, 0.7, 0.99)


class Record(BaseModel):
    """Part of a saved fit's description. Keys that a later release adds are passed over."""

    model_config = ConfigDict(ser_json_inf_nan="strings", defer_build=True)


class ParameterRecord(Record):
    name: str
    kind: str
    lower: float
    upper: float


class Probe(Record):
    """A few values of a survival function, which tell whether a name still stands for the same formula."""

    links: list[float]
    x: list[float]
    log_survival: list[float]


class FamilyRecord(Record):
    name: str
    origin: Literal["built-in", "scipy", "user"]
    definition: str
    parameters: list[ParameterRecord]
    positive: bool
    closed_support: bool
    probe: Probe | None = None
    #: The arguments of a frozen SciPy distribution.
    arguments: list[int | float] = []
    keywords: dict[str, int | float] = {}


@dataclass(frozen=True, repr=False, eq=False)
class MissingFamily(Family):
    """Stands in for a family that isn't defined here: it has the parameters, and no formulas."""

    record: Any = None


def family_record(example: Known) -> FamilyRecord:
    """The record of a distribution's family."""
    family = example.family
    if isinstance(family, MissingFamily):
        return family.record
    record = FamilyRecord(
        name=family.name,
        origin="built-in" if is_built_in(family) else "user",
        definition=family.definition,
        parameters=[ParameterRecord.model_validate(own, from_attributes=True) for own in family.parameters],
        positive=family.positive,
        closed_support=family.closed_support,
    )
    if isinstance(family, SciPyFamily):
        record.origin = "scipy"
        record.arguments = [np.asarray(value).item() for value in family.frozen.args]
        record.keywords = {key: np.asarray(value).item() for key, value in family.frozen.kwds.items()}
    if record.origin != "built-in":
        x = example.quantile(_PROBED_LEVELS)
        links = [float(link) for link in example.links]
        record.probe = Probe(links=links, x=x.tolist(), log_survival=example.log_survival(x).tolist())
    return record


def find_family(record: FamilyRecord) -> Family | None:
    """The family that was saved, if it is defined here and still the same."""
    if record.origin == "built-in":
        return built_in(record.name)
    try:
        family = _scipy_family(record) if record.origin == "scipy" else get_family(record.name)
    except (ValueError, TypeError):
        return None
    if _is_same(family, record):
        return family
    warn(
        f"{record.name!r} is defined differently now than when the fit was saved, so it isn't used. The saved "
        "results stand. For anything that needs its formulas, define it as it was and load the fit again."
    )
    return None


def _scipy_family(record: FamilyRecord) -> Family:
    from scipy import stats

    distribution = vars(stats).get(record.name)
    if not isinstance(distribution, stats.rv_continuous):
        raise ValueError(f"SciPy has no continuous distribution {record.name!r}.")
    return scipy_family(record.name, distribution(*record.arguments, **record.keywords))


def _is_same(family: Family, record: FamilyRecord) -> bool:
    now, then = ([(own.name, own.lower, own.upper) for own in one] for one in (family.parameters, record.parameters))
    if now != then or record.probe is None:
        return False
    found = Known.from_links(family, record.probe.links).log_survival(np.array(record.probe.x))
    return bool(np.allclose(found, record.probe.log_survival, rtol=1e-6, atol=0, equal_nan=True))


def missing_family(record: FamilyRecord, role: str, defaults: dict[str, tuple[float, ...]]) -> MissingFamily:
    """A stand-in for a role's family. `defaults` holds the (centre, sd) of the default priors that were in force."""
    if record.origin == "scipy":
        remedy = "isn't one of SciPy's named distributions, so a saved fit keeps only its name. Build the model again."
    else:
        remedy = (
            "is a family of your own, and a saved fit holds no code. Define it first, with `ssr.define_family` or "
            "`ssr.marshall_olkin`, and load the fit again."
        )

    def formula(*_: Any) -> NoReturn:
        raise NotApplicableError(f"This needs the formulas of {record.name!r}, which {remedy}")

    def guide(name: str) -> GuideRule:
        centre, sd = defaults.get(name, (0.0, 1.0))
        return lambda *_: Guide(centre, sd, sd)

    return MissingFamily(
        record.name,
        f"the {role}'s distribution {record.name!r} isn't defined here, so only the saved results are at hand",
        tuple(Parameter(guide=guide(own.name), **dict(own)) for own in record.parameters),
        formula,
        formula,
        formula,
        formula,
        positive=record.positive,
        closed_support=record.closed_support,
        record=record,
    )
