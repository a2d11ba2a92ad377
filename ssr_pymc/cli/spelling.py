"""Messages name an option as Python does. Here they come to name the flag, or the key of an analysis file."""

import ast
import json
import re
import shlex
from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

from ssr_pymc.cli.terminal import passing_warnings
from ssr_pymc.common.system_options import SYSTEM_OPTIONS
from ssr_pymc.tables.options import ReadOptions

_SPAN = re.compile(r"`([^`\n]+)`|\b(sampler='\w+')")
_MODEL_OPTIONS = (
    *("family", "candidates", "criterion", "shared", "fixed", "priors", "penalize_posterior", "at", "covariates"),
    *("sampler", "draws", "tune", "chains", "seed", "target_accept", "backend", "losses", "methods", "prob", "plug_in"),
    *("target", "require", "content", "by"),
    *SYSTEM_OPTIONS,
)
_KEYS = {"random_seed": "seed", "families": "candidates"}
_SINGULAR = {"priors": "prior", "losses": "loss", "methods": "method"}


def flag(name: str, role: str | None = None) -> str:
    """The flag of an option, for both roles or for one.

    Examples
    --------
    >>> flag("failed_code"), flag("value", "stress"), flag("priors")
    ('--failed-code', '--stress-value', '--prior')
    """
    return "--" + "-".join(filter(None, [role, _SINGULAR.get(name, name)])).replace("_", "-")


@dataclass(frozen=True)
class Spelling:
    """Rewords messages, knowing which flags were `given`. With an analysis file, the other options are its keys.

    Examples
    --------
    >>> Spelling(two_files=True).of_files("Give `where={'kv': 34}` or `decimal=','`.", "stress")
    'Give `--stress-where kv=34` or `--stress-decimal ,`.'
    >>> Spelling(has_analysis_file=True).of_files("Give `where={'kv': 34}`.")
    'Give `where = { kv = 34 }`.'
    """

    given: Collection[str] = ()
    has_analysis_file: bool = False
    #: With a file for each role, a remedy must name the flag that reaches only one.
    two_files: bool = False

    def of_model(self, text: str) -> str:
        """A message about the model, the sampling or the results."""
        return self._reword(text.replace("`ssr.compare_families`", "`--family auto`"), _MODEL_OPTIONS, None)

    def of_options(self, text: str, names: Collection[str]) -> str:
        """A message of a command whose options are these."""
        return self._reword(text, names, None)

    def of_files(self, text: str, role: str | None = None) -> str:
        """A message about a data file; `role` is None if the file holds both."""
        shared = [name for name in ReadOptions.help() if name in self.given and f"`{name}`" in text]
        if shared and role and self.two_files:
            other = flag(shared[0], "strength" if role == "stress" else "stress")
            text += f" `{flag(shared[0])}` applies to both roles' files; for the other alone, give `{other}`."
        text = text.replace("`read_roles`", "`file` under [data]" if self.has_analysis_file else "`--data`")
        if self.has_analysis_file:
            text = text.replace("with `stress` and `strength`", "with `name` under [stress] and [strength]")
            text = text.replace("as `stress` and `strength`", "as `name` under [stress] and [strength]")
        return self._reword(self._reword(text, ReadOptions.help(), role), ("group", "stress", "strength"), None)

    def _reword(self, text: str, names: Collection[str], role: str | None) -> str:
        def replacement(match: re.Match[str]) -> str:
            options = _options_in(match[1] or match[2])
            if not options or not all(name in names for name in options):
                return match[0]
            if self.has_analysis_file and not any(one in self.given for n in options for one in (n, f"{role}_{n}")):
                return " and ".join(f"`{_as_key(name, value)}`" for name, value in options.items())
            return f"`{' '.join(_as_flag(flag_of(name, value), value) for name, value in options.items())}`"

        def flag_of(name: str, value: Any) -> str:
            quotes_the_user = name in self.given and value is None
            return flag(
                name, role if f"{role}_{name}" in self.given or (self.two_files and not quotes_the_user) else None
            )

        return _SPAN.sub(replacement, text)


@contextmanager
def reworded(change: Callable[[str], str]) -> Iterator[None]:
    """Pass the block's warnings, and its error, through `change`."""
    try:
        with passing_warnings(change):
            yield
    except ValueError as error:
        raise ValueError(change(str(error))) from error


def _options_in(span: str) -> dict[str, Any]:
    """The options in `name` or in `name=value, other=value`; a bare name has the value None."""
    if span.isidentifier():
        return {_KEYS.get(span, span): None}
    try:
        call: Any = ast.parse(f"options({span})", mode="eval").body
        return {} if call.args else {_KEYS.get(one.arg, one.arg): ast.literal_eval(one.value) for one in call.keywords}
    except (SyntaxError, ValueError, AttributeError, TypeError):
        return {}


def _as_flag(name: str, value: Any) -> str:
    if value is None or value is True:
        return name
    if isinstance(value, dict):
        value = [f"{column}={entry}" for column, entry in value.items()]
    entries = value if isinstance(value, list) else [value]
    return " ".join(f"{name} {shlex.quote('tab' if entry == chr(9) else str(entry))}" for entry in entries)


def _as_key(name: Any, value: Any) -> str:
    key = name if re.fullmatch(r"[\w-]+", str(name), re.ASCII) else json.dumps(name, ensure_ascii=False)
    if isinstance(value, dict):
        return f"{key} = {{ {', '.join(_as_key(*item) for item in value.items())} }}"
    return key if value is None else f"{key} = {json.dumps(value, ensure_ascii=False)}"
