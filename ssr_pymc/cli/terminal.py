"""What every command shares: plain warnings, exit codes, and text that any terminal can take."""

import codecs
import os
import re
import shutil
import sys
import textwrap
import traceback
import unicodedata
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import wraps
from typing import Any, TextIO

import typer

from ssr_pymc.errors import ReliabilityWarning

_IN_ASCII = {"×": "x", "±": "+/-", "≥": ">=", "≤": "<=", "−": "-", "–": "-", "²": "^2", "…": "...", "∞": "inf"}
#: What a shell reports for a program that SIGPIPE ended.
_CLOSED_PIPE = 141
_CONTROL = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]")


class TargetNotShownError(Exception):
    """The run went well, but a target that was required isn't shown."""


def _spelt_out(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeEncodeError)
    character = error.object[error.start]
    name = unicodedata.name(character, "")
    greek = name.split()[-1].lower() if name.startswith("GREEK SMALL LETTER") and name.count(" ") == 3 else None
    return _IN_ASCII.get(character) or greek or ascii(character)[1:-1], error.start + 1


def tolerate_any_encoding() -> None:
    """Spell out a character that the terminal's encoding lacks, instead of failing on it."""
    codecs.register_error("ssr_pymc", _spelt_out)
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="ssr_pymc")


def wrapped(text: str, stream: TextIO | None = None, indent: str = "") -> str:
    """Prose, broken between words for a terminal; a pipe or a file gets each paragraph on one line."""
    if not (stream or sys.stdout).isatty():
        return textwrap.indent(text, indent)
    width = max(40, min(shutil.get_terminal_size().columns, 120))
    wrapper = textwrap.TextWrapper(width, indent, indent, break_long_words=False, break_on_hyphens=False)
    return "\n".join(map(wrapper.fill, text.split("\n")))


def say(text: str, stream: TextIO | None = None) -> None:
    """Print, showing any control character from a user's file as text."""
    print(_CONTROL.sub(lambda match: ascii(match[0])[1:-1], text), file=stream, flush=True)


def remark(text: str) -> None:
    """Print prose on standard error."""
    say(wrapped(text, sys.stderr), sys.stderr)


@contextmanager
def passing_warnings(change: Callable[[str], str | None]) -> Iterator[None]:
    """Pass each warning's text through `change` on its way to being shown; None stops it."""
    outer = warnings.showwarning

    def show(message: Any, *details: Any, **keywords: Any) -> None:
        if (text := change(str(message))) is not None:
            outer(text, *details, **keywords)

    warnings.showwarning = show
    try:
        yield
    finally:
        warnings.showwarning = outer


def guarded(command: Callable[..., None]) -> Callable[..., None]:
    """The command, with its warnings as plain lines, and no traceback for bad input.

    Exit code 1 is kept for a target that isn't shown. Bad input exits with 2, and a fault of our own with 3.
    """

    @wraps(command)
    def run(*arguments: Any, **keywords: Any) -> None:
        shown: set[str] = set()

        def show_once(text: str) -> None:
            if text not in shown:
                shown.add(text)
                remark(f"Warning: {text}")

        with warnings.catch_warnings(), passing_warnings(show_once):
            warnings.simplefilter("always", ReliabilityWarning)
            try:
                command(*arguments, **keywords)
            except TargetNotShownError as verdict:
                remark(str(verdict))
                raise typer.Exit(1) from None
            except BrokenPipeError:
                # The reader has gone, as after `| head`. Python would fail again when it flushes at exit.
                os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
                raise typer.Exit(_CLOSED_PIPE) from None
            except (ValueError, OSError, MemoryError) as error:
                if os.environ.get("SSR_PYMC_TRACEBACK"):
                    traceback.print_exc()
                remark(f"Error: {_message(error)}")
                raise typer.Exit(2) from None
            except typer.Exit:
                raise
            except Exception:
                traceback.print_exc()
                raise typer.Exit(3) from None

    return run


def _message(error: Exception) -> str:
    if isinstance(error, MemoryError):
        return "There isn't enough memory for this. Use fewer draws, or less data."
    if isinstance(error, OSError) and error.strerror:
        return error.strerror + (f": {str(error.filename)!r}." if error.filename else ".")
    return str(error)
