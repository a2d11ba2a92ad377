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
    "datasets",
    "families",
    "known",
    "schemes",
    "interference",
    "model",
    "pymc_blocks",
    "classical",
    "bayes",
    "losses",
    "contracts",
    "checks",
    "decisions",
    "averaging",
    "fit",
    "estimators",
    "study",
    "io",
    "report",
    "posterior",
    "stress_strength",
    "family_average",
    "allowables",
    "loading",
    "planning",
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


def test_no_two_files_share_a_name():
    names = [path.name for path in PACKAGE.rglob("*.py") if path.name != "__init__.py"]
    assert {name for name in names if names.count(name) > 1} == set()


def test_the_mathematics_knows_nothing_of_files():
    parts = ["symbolic", "censoring", "families", "interference", "model", "classical", "bayes", "averaging"]
    files = [path for part in parts for path in (PACKAGE / part).rglob("*.py")]
    assert [path.name for path in files if "tables" in set(imported_parts(path))] == ["from_table.py"]
