"""What an analysis file may hold. This is a stored format: keys are added, never renamed or given a new meaning."""

from collections.abc import Mapping
from typing import Any, Literal, Self

from pydantic import Field, create_model, field_validator, model_validator

from ssr_pymc.io.system_section import SystemSection
from ssr_pymc.io.toml_file import Section
from ssr_pymc.tables.options import ReadOptions

FORMAT_VERSION = 1
#: A side gives one of these. With `name`, or none of them, it lies in the file that holds both roles.
SOURCES = ("file", "dataset", "known", "name")

_OPTION_FIELDS: dict[str, Any] = dict.fromkeys(ReadOptions.help(), (Any, None))
_FileOptions: Any = create_model("FileOptions", __base__=Section, **_OPTION_FIELDS)


class Reading(_FileOptions):
    """A table that takes the options of `read_sample`."""

    def options(self) -> dict[str, Any]:
        """The file options that were given."""
        return {name: getattr(self, name) for name in _OPTION_FIELDS if getattr(self, name) is not None}


class Side(Reading):
    """[stress], each [[stress]], or [strength]."""

    file: str | None = None
    dataset: str | None = None
    known: float | str | None = None
    name: str | int | float | None = None
    family: str | None = None

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        given = [f"`{key}`" for key in SOURCES if getattr(self, key) is not None]
        if len(given) > 1:
            raise ValueError(f"{' and '.join(given)} were both given. Keep one.")
        return self

    @property
    def has_own_source(self) -> bool:
        """Whether it comes from somewhere else than the file that holds both roles."""
        return any(source is not None for source in (self.file, self.dataset, self.known))


class Data(Reading):
    """[data]: the options for every file, and a `file` that holds both roles."""

    file: str | None = None
    group: str | int | None = None


class ModelSection(Section):
    """[model]: the arguments of `StressStrength`."""

    family: str | None = None
    candidates: list[str] | None = None
    criterion: Literal["loo", "aic"] | None = None
    shared: list[str] = Field(default_factory=list)
    fixed: dict[str, float] = Field(default_factory=dict)
    priors: dict[str, str] = Field(default_factory=dict)
    penalize_posterior: bool = False
    at: dict[str, float | str] = Field(default_factory=dict)


class Sampling(Section):
    """[sampling]: the arguments of `StressStrength.sample`, whose own defaults hold."""

    sampler: str | None = None
    draws: int | None = None
    tune: int | None = None
    chains: int | None = None
    seed: int | None = None
    target_accept: float | None = None
    backend: str | None = None


class Results(Section):
    """[results]: the arguments of `Posterior.summary`, which methods to compare, and what the exit code says."""

    losses: list[str] | None = None
    prob: float = 0.95
    plug_in: bool = False
    compare: bool = False
    methods: list[str] | None = None
    target: float | None = None
    require: bool = False


class AllowableSection(Section):
    """[allowable]: what `ssr-pymc allowable` is to find."""

    content: list[float] = Field(default_factory=lambda: [0.9], min_length=1)
    by: list[str] = Field(default_factory=list)

    @field_validator("content", "by", mode="before")
    @classmethod
    def _one_or_several(cls, given: Any) -> Any:
        return given if isinstance(given, list) else [given]


_SECTIONS: dict[str, type[Section]] = {
    "model": ModelSection,
    "sampling": Sampling,
    "results": Results,
    "data": Data,
    "allowable": AllowableSection,
    "system": SystemSection,
}


class Analysis(Section):
    """A whole analysis, from a file, from flags, or from both."""

    format_version: int = Field(default=FORMAT_VERSION, ge=1)
    title: str | None = None
    stress: list[Side] = Field(default_factory=lambda: [Side()], min_length=1)
    strength: Side = Field(default_factory=Side)
    data: Data = Field(default_factory=Data)
    model: ModelSection = Field(default_factory=ModelSection)
    system: SystemSection = Field(default_factory=SystemSection)
    sampling: Sampling = Field(default_factory=Sampling)
    results: Results = Field(default_factory=Results)
    allowable: AllowableSection = Field(default_factory=AllowableSection)

    @model_validator(mode="before")
    @classmethod
    def _check_places(cls, entries: Mapping[str, Any]) -> Mapping[str, Any]:
        for key in entries.keys() - cls.model_fields.keys():
            for name, section in _SECTIONS.items():
                if key in section.model_fields:
                    raise ValueError(f"The key {key!r} belongs under [{name}]. Put it below that heading.")
        return entries

    @field_validator("stress", mode="before")
    @classmethod
    def _as_list(cls, given: Any) -> Any:
        return given if isinstance(given, list) else [given]

    @property
    def sides(self) -> list[Side]:
        """The stresses, then the strength."""
        return [*self.stress, self.strength]

    @property
    def files(self) -> list[str]:
        """The data files that it reads."""
        return [holder.file for holder in (self.data, *self.sides) if holder.file is not None]
