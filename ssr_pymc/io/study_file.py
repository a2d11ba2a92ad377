"""Study files: a study, or a grid of them, in TOML. Nothing in a file is evaluated."""

import math
import os
from collections.abc import Mapping
from dataclasses import dataclass, field
from itertools import combinations, product
from pathlib import Path
from typing import Annotated, Any

from pydantic import Field

from ssr_pymc.censoring.schemes import Scheme
from ssr_pymc.common.limits import check_limit
from ssr_pymc.common.validation import Seed
from ssr_pymc.interference.system import System
from ssr_pymc.io.study_scheme import parse_scheme
from ssr_pymc.io.system_section import SystemSection
from ssr_pymc.io.toml_file import Section, check_format_version, load_toml, validated
from ssr_pymc.known import Known
from ssr_pymc.study import Method, Study, StudyGrid, StudyResult, TestMatrix
from ssr_pymc.study.execution import check_size
from ssr_pymc.study.grid import check_axes

FORMAT_VERSION = 1
MAX_STUDIES = 10_000
#: The scheme of a side that isn't sampled.
_KNOWN = "known"


class _Model(Section):
    family: str | dict[str, str] | None = None
    shared: str | list[str] | None = None
    fixed: dict[str, float] | None = None
    priors: dict[str, str] | None = None
    penalize_posterior: bool | None = None


class _Method(_Model):
    name: str
    loss: str | None = None
    plug_in: bool = False
    interval: str | None = None
    label: str | None = None
    sampler: str | None = None
    draws: int | None = None
    tune: int | None = None
    chains: int | None = None
    resamples: int | None = None


class _Matrix(Section):
    conditions: dict[str, list[float | str]] | None = None
    slopes: dict[str, float] | None = None
    truncated_below: float | list[float] | None = None
    truncated_above: float | list[float] | None = None
    batch: int | list[int | str] | None = None
    batch_share: float | None = None


class _Side(Section):
    family: str | None = None
    parameters: dict[str, float] | None = None
    value: float | None = None
    scheme: str | None = None
    matrix: _Matrix | None = None


class _Settings(_Model):
    """What the top of a file sets, and each entry of a grid may change."""

    stress: _Side | Annotated[list[_Side], Field(min_length=1)] | None = None
    strength: _Side | None = None
    scheme: str | None = None
    methods: list[str | _Method] | None = None
    prob: float | None = None
    system: SystemSection | None = None
    at: dict[str, float | str] | None = None


class _File(_Settings):
    format_version: int = Field(FORMAT_VERSION, ge=1)
    title: str | None = None
    replications: int = Field(1000, ge=1)
    seed: int | None = Field(None, ge=0)
    grid: dict[str, Annotated[dict[str, _Settings], Field(min_length=1)]] = Field(default_factory=dict)


@dataclass(frozen=True)
class StudyFile:
    """A checked study file: its `grid` of studies, and the `replications` and `random_seed` that it asks for."""

    grid: StudyGrid
    title: str | None
    replications: int
    random_seed: int | None

    def run(
        self, replications: int | None = None, random_seed: Seed = None, n_jobs: int = 1, **options: Any
    ) -> StudyResult:
        """Run it, with the file's replications and seed unless others are given. See `Study.run` for the options."""
        replications = self.replications if replications is None else replications
        return self.grid.run(replications, self.random_seed if random_seed is None else random_seed, n_jobs, **options)


def read_study(path: str | os.PathLike[str]) -> StudyFile:
    """Read a study file, and check every study in it.

    Examples
    --------
    >>> import tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     _ = Path(folder, "study.toml").write_text('''
    ...     stress = { family = "exponential", parameters = { lam = 3 } }
    ...     strength = { family = "exponential", parameters = { lam = 1 } }
    ...     grid.n = { 10.scheme = "Complete(10)", 30.scheme = "Complete(30)" }
    ...     ''')
    ...     list(read_study(Path(folder, "study.toml")).grid.studies)
    [('10',), ('30',)]
    """
    name, entries = Path(path).name, load_toml(path)
    check_format_version(entries, FORMAT_VERSION, name)
    file = validated(_File, entries, name)
    try:
        grid = _grid(file)
        check_size(list(grid.studies.values()), file.replications)
    except ValueError as error:
        raise ValueError(f"{name}: {error}") from None
    return StudyFile(grid, file.title, file.replications, file.seed)


def _grid(file: _File) -> StudyGrid:
    axes = check_axes(list(file.grid))
    check_limit("studies in the grid", math.prod(map(len, file.grid.values())), MAX_STUDIES, "Split the file.")
    _check_independent(file)
    studies = {}
    for labels in product(*file.grid.values()):
        draft = _Draft()
        try:
            for settings in (file, *(file.grid[axis][label] for axis, label in zip(axes, labels, strict=True))):
                draft.apply(settings)
            studies[labels] = draft.study()
        except ValueError as error:
            place = ", ".join(f"{axis} {label!r}" for axis, label in zip(axes, labels, strict=True))
            raise ValueError(f"At {place}: {error}" if place else str(error)) from None
    return StudyGrid(studies, axes)


def _keys(settings: _Settings) -> set[tuple[str, int | None]]:
    """What a grid's entry sets, each with its stress's place if it is for one stress only."""
    keys: set[tuple[str, int | None]] = {
        (key, None) for key in settings.model_fields_set - {"stress", "strength", "scheme", "system", "at"}
    }
    keys |= {(f"at.{column}", None) for column in settings.at or ()}
    if settings.system is not None:
        keys |= {(f"system.{key}", None) for key in settings.system.options()}
    if settings.scheme is not None:
        keys |= {("stress.scheme", None), ("strength.scheme", None)}
    for role, given in (("stress", settings.stress), ("strength", settings.strength)):
        for place, side in enumerate(given) if isinstance(given, list) else [(None, given)] if given else []:
            own = [*side.model_fields_set - {"parameters", "matrix"}]
            own += [f"parameters.{name}" for name in side.parameters or ()]
            own += [f"matrix.{name}" for name in (side.matrix.model_fields_set if side.matrix else ())]
            keys |= {(f"{role}.{key}", place) for key in own}
    return keys


def _check_independent(file: _File) -> None:
    """Were two axes to set the same thing, the first one's labels would be false."""
    by_axis = {axis: set().union(*map(_keys, entries.values())) for axis, entries in file.grid.items()}
    for first, second in combinations(by_axis, 2):
        for (key, place), (other, other_place) in product(by_axis[first], by_axis[second]):
            if key == other and (place == other_place or None in (place, other_place)):
                raise ValueError(f"The axes {first!r} and {second!r} of the grid both set `{key}`. Set it in only one.")


@dataclass
class _Draft:
    """One study's settings, as the top of the file and then each axis leave them."""

    stresses: list[dict[str, Any]] = field(default_factory=lambda: [{}])
    strength: dict[str, Any] = field(default_factory=dict)
    options: dict[str, Any] = field(default_factory=dict)
    system: dict[str, Any] = field(default_factory=dict)
    at: dict[str, Any] = field(default_factory=dict)

    def apply(self, settings: _Settings) -> None:
        stresses = settings.stress if isinstance(settings.stress, list) else [settings.stress] * len(self.stresses)
        if len(self.stresses) == 1:
            self.stresses = [dict(self.stresses[0]) for _ in stresses]
        if len(stresses) != len(self.stresses):
            raise ValueError(
                f"`stress` lists {len(stresses)} here, but {len(self.stresses)} elsewhere. Make them agree."
            )
        for side, change in zip([*self.stresses, self.strength], [*stresses, settings.strength], strict=True):
            _change_side(side, change.model_dump(exclude_unset=True) if change else {}, settings.scheme)
        self.system.update(settings.system.options() if settings.system else {})
        self.at.update(settings.at or {})
        names = [*_Model.model_fields, "methods", "prob"]
        self.options.update((name, getattr(settings, name)) for name in names if name in settings.model_fields_set)

    def study(self) -> Study:
        names = [f"stress[{place + 1}]" for place in range(len(self.stresses))] if self.stresses[1:] else ["stress"]
        stresses, schemes = zip(*map(_read_side, names, self.stresses), strict=True)
        strength, strength_scheme = _read_side("strength", self.strength)
        options: dict[str, Any] = self.options | {"system": System.from_dict(self.system), "at": self.at}
        options["stress_matrix"] = list(map(_read_matrix, names, self.stresses))
        options["strength_matrix"] = _read_matrix("strength", self.strength)
        if "methods" in options:
            options["methods"] = [one if isinstance(one, str) else Method(**dict(one)) for one in options["methods"]]
        return Study(
            stress=stresses, strength=strength, stress_scheme=schemes, strength_scheme=strength_scheme, **options
        )


def _change_side(side: dict[str, Any], change: Mapping[str, Any], common_scheme: str | None) -> None:
    if "family" in side and change.get("family", side["family"]) != side["family"]:
        side.pop("parameters", None)
    tables = {name: {**side.get(name, {}), **change.get(name, {})} for name in ("parameters", "matrix")}
    if common_scheme is not None and "value" not in {**side, **change}:
        side["scheme"] = common_scheme
    side.update(change, **tables)


def _read_matrix(name: str, side: Mapping[str, Any]) -> TestMatrix | None:
    try:
        return TestMatrix(**side["matrix"]) if side["matrix"] else None
    except ValueError as error:
        raise ValueError(f"In `{name}.matrix`: {error}") from None


def _read_side(name: str, side: Mapping[str, Any]) -> tuple[Known | float, Scheme | None]:
    if "value" in side:
        if "family" in side or side["parameters"] or side.get("scheme", _KNOWN) != _KNOWN:
            raise ValueError(
                f"`{name}` has a `value`, so it takes no family, parameters or scheme. Remove one or the other."
            )
        return side["value"], None
    if "family" not in side:
        raise ValueError(f"`{name}.family` is missing. Give the true family and its `parameters`, or one `value`.")
    if "scheme" not in side:
        raise ValueError(
            f'`{name}.scheme` is missing. Give one such as "TypeII(30, 20)", or "{_KNOWN}" not to sample it.'
        )
    try:
        return Known(side["family"], **side["parameters"]), None if side["scheme"] == _KNOWN else parse_scheme(
            side["scheme"]
        )
    except ValueError as error:
        raise ValueError(f"In `{name}`: {error}") from None
