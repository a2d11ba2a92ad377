"""Imports point one way."""

import ast
from pathlib import Path

import pytest

PACKAGE = Path(__file__).parents[2] / "ssr_pymc"
#: Each part may import only from those before it.
ORDER = [
    "_version",
    "errors",
    "common",
    "symbolic",
    "tables",
    "censoring",
    "schemes",
    "datasets",
    "families",
    "known",
    "interference",
    "model",
    "classical",
    "bayes",
    "losses",
    "pymc_blocks",
    "checks",
    "study",
    "io",
    "report",
    "fit",
    "posterior",
    "stress_strength",
    "loading",
    "cli",
    "__main__",
]


def imported_parts(path):
    for node in ast.walk(ast.parse(path.read_text("utf-8"))):
        if isinstance(node, ast.ImportFrom) and (node.module or "").startswith("ssr_pymc"):
            yield from (f"{node.module}.{alias.name}".split(".")[1] for alias in node.names)


@pytest.mark.parametrize(
    "part",
    [
        path.stem
        for path in sorted(PACKAGE.iterdir())
        if path.stem in ORDER or (path.stem[0].isalpha() and path.name != "py.typed")
    ],
)
def test_a_part_imports_only_from_below(part):
    files = [*(PACKAGE / part).rglob("*.py"), *PACKAGE.glob(f"{part}.py")]
    assert {name for path in files for name in imported_parts(path)} <= set(ORDER[: ORDER.index(part) + 1])
