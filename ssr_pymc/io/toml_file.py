"""TOML files read into pydantic models, with errors that name the file and the key."""

import os
import re
import tomllib
from collections.abc import Iterator, Mapping, Sequence
from itertools import accumulate
from pathlib import Path
from typing import Any, TypeVar, get_args

from pydantic import BaseModel, ConfigDict, ValidationError

from ssr_pymc.common.limits import check_limit
from ssr_pymc.errors import unknown

MAX_TOML_BYTES = 10 * 2**20
#: Python's parser takes time and memory that grow with the square of a key's length, and recurses into lists.
MAX_TOML_DEPTH, MAX_TOML_KEYS, MAX_TOML_LISTS = 16, 10_000, 200_000

# A closing quote is optional, so that an unclosed text is read once. The parser reports it.
_TEXT_OR_COMMENT = re.compile(
    r'"""(?:[^"\\]++|\\.|"(?!""))*+"{0,5}'
    r"|'''(?:[^']++|'(?!''))*+'{0,5}"
    r'|"(?:[^"\\\n]++|\\.)*+"?'
    r"|'[^'\n]*+'?"
    r"|#[^\n]*+",
    re.DOTALL,
)
_LONG_KEY = re.compile(rf"\.(?:[\w \t-]++\.){{{MAX_TOML_DEPTH - 1}}}")
_TABLE_HEADING = re.compile(r"^[ \t]*+\[[^,\n]*+$", re.MULTILINE)

Model = TypeVar("Model", bound=BaseModel)

_EXPECTED = {
    "int_type": "a whole number",
    "float_type": "a number",
    "string_type": "text in quotes",
    "bool_type": "true or false",
    "list_type": "a list",
    "tuple_type": "a list",
    "dict_type": "a table",
    "model_type": "a table",
}


class Section(BaseModel):
    """A table of a TOML file. Unknown keys are refused, and nothing is coerced: "5" and true are no numbers."""

    model_config = ConfigDict(extra="forbid", strict=True, defer_build=True)


def load_toml(path: str | os.PathLike[str]) -> dict[str, Any]:
    """The file's keys and values, unchecked."""
    file = Path(path)
    try:
        with file.open("rb") as stream:
            data = stream.read(MAX_TOML_BYTES + 1)
    except OSError as error:
        raise ValueError(f"Can't read {str(file)!r}: {error.strerror}. Check the path.") from None
    size = max(len(data), file.stat().st_size)
    check_limit(f"bytes in {file.name}", size, MAX_TOML_BYTES, "Keep large samples in data files of their own.")
    try:
        # Notepad and PowerShell write these marks.
        text = data.decode("utf-16" if data[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig")
    except UnicodeDecodeError:
        raise ValueError(f"{file.name} isn't UTF-8 text. Save it as UTF-8, as TOML requires.") from None
    _check_structure(file.name, text)
    try:
        return tomllib.loads(text)
    except ValueError as error:
        slashes = "\\" in str(error) or "hex value" in str(error)
        hint = "Write paths with / or in single quotes." if slashes else "Text needs quotes; a key may stand once."
        # Quoting the line shows up what an editor hides, such as a no-break space.
        number = re.search(r"at line (\d+)", str(error))
        line = ", in " + repr(text.split("\n")[int(number[1]) - 1].rstrip("\r")[:80]) if number else ""
        raise ValueError(f"{file.name} isn't valid TOML: {error}{line}. {hint}") from None


def _check_structure(name: str, text: str) -> None:
    """Refuse, before parsing, what would cost the parser too much."""
    bare = _TEXT_OR_COMMENT.sub("_", text)
    too_deep = f"nested too deeply: the limit is {MAX_TOML_DEPTH} levels, and no setting needs that many."
    if key := _LONG_KEY.search(bare):
        raise ValueError(f"{name} has a key, with {key[0][:40]!r} in it, that is {too_deep} Shorten it.")
    brackets = re.sub(r"[^][{}]+", "", bare)
    if any(depth > MAX_TOML_DEPTH for depth in accumulate(1 if bracket in "[{" else -1 for bracket in brackets)):
        raise ValueError(f"{name} has lists or tables that are {too_deep} Check its brackets.")
    remedy = "Keep large samples in data files of their own."
    check_limit(f"lists and tables in {name}", len(brackets) // 2, MAX_TOML_LISTS, remedy)
    check_limit(f"keys in {name}", bare.count("=") + len(_TABLE_HEADING.findall(bare)), MAX_TOML_KEYS, remedy)


def check_format_version(entries: Mapping[str, Any], newest: int, source: str) -> None:
    """Refuse a file from a later release, before any of its new keys is taken for a mistake."""
    version = entries.get("format_version")
    if isinstance(version, int) and version > newest:
        raise ValueError(
            f"{source}: `format_version` is {version}, and this release reads up to {newest}. Upgrade ssr-pymc."
        )


def validated(model: type[Model], data: Mapping[str, Any], source: str) -> Model:
    """`data` as an instance of `model`; `source` leads any error's message."""
    try:
        return model.model_validate(data)
    except ValidationError as error:
        raise ValueError(f"{source}: {_explain(model, data, error.errors())}") from None


def _explain(model: type[BaseModel], data: Any, errors: Sequence[Any]) -> str:
    # A misspelt key also leaves one missing, and a union fails once per member: the deepest failure says most.
    first = max(errors, key=lambda error: (error["type"] == "extra_forbidden", len(_keys(data, error))))
    keys = _keys(data, first)
    if first["type"] == "extra_forbidden":
        place = f"In `{_dotted(keys[:-1])}`: " if keys[:-1] else ""
        return f"{place}{unknown('key', keys[-1], _allowed(model, keys[:-1]))}"
    if first["type"] == "missing":
        return f"`{_dotted(keys)}` is missing. Add it."
    here = [error for error in errors if _keys(data, error) == keys]
    for error in here:
        if error["type"] == "value_error":
            return (f"In `{_dotted(keys)}`: " if keys else "") + str(error["ctx"]["error"])
    shown = repr(first["input"])
    shown = shown if len(shown) <= 60 else f"{shown[:57]}..."
    specific = [error["msg"] for error in here if error["type"] not in _EXPECTED]
    if specific:
        return f"`{_dotted(keys)}` is {shown}. {specific[0].replace('Input', 'It', 1)}."
    expected = " or ".join(dict.fromkeys(_EXPECTED[error["type"]] for error in here))
    return f"`{_dotted(keys)}` must be {expected}, but is {shown}."


def _keys(data: Any, error: Any) -> list[str | int]:
    """The error's place in the file, without the names of union members that pydantic puts in between."""
    keys = []
    for part in error["loc"]:
        if (isinstance(data, Mapping) and part in data) or (isinstance(data, list) and part in range(len(data))):
            keys.append(part)
            data = data[part]
    return [*keys, error["loc"][-1]] if error["type"] == "missing" else keys


def _dotted(keys: Sequence[str | int]) -> str:
    return "".join(f"[{key + 1}]" if isinstance(key, int) else f".{key}" for key in keys).lstrip(".")


def _allowed(model: type[BaseModel], keys: Sequence[str | int]) -> list[str]:
    """The keys of the table that `keys` lead to."""

    def fields(models: list[type[BaseModel]]) -> list[tuple[str, Any]]:
        return [(field.alias or name, field.annotation) for one in models for name, field in one.model_fields.items()]

    models = [model]
    for key in keys:
        # A list's position or a user's own key names no field, and leaves the models as they are.
        models = [inner for name, kind in fields(models) if name == key for inner in _models_in(kind)] or models
    return [name for name, _ in fields(models)]


def _models_in(annotation: Any) -> Iterator[type[BaseModel]]:
    if arguments := get_args(annotation):
        for argument in arguments:
            yield from _models_in(argument)
    elif isinstance(annotation, type) and issubclass(annotation, BaseModel):
        yield annotation
