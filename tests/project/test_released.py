"""Programs and files that were written for the first release keep working.

The list of its interface, and the results of its example files, were written by that release. Never regenerate them.
"""

import importlib
import inspect
import json
from functools import cache, reduce

import pandas as pd
import pytest
import typer

import ssr_pymc as ssr
from ssr_pymc.cli import app, main
from tests import reference

RELEASED = reference.read("released_interface")
POSITIONAL = ("POSITIONAL_ONLY", "POSITIONAL_OR_KEYWORD")


@cache
def instances():
    model = ssr.StressStrength(stress=[1, 2], strength=[2, 3], family="exponential")
    return {type(one): one for one in (model, model.exact(), model.mle())}


def breaks(name, released):
    holder = reduce(getattr, name.split(".")[:-1], ssr)
    if "arguments" not in released and inspect.isclass(holder):
        # A property may have become a plain attribute.
        holder = instances().get(holder, holder)
    if not hasattr(holder, name.split(".")[-1]):
        yield "is gone"
        return
    found = getattr(holder, name.split(".")[-1])
    if "module" in released and getattr(importlib.import_module(released["module"]), name.split(".")[-1]) is not found:
        yield f"left {released['module']}"
    if "arguments" not in released:
        return
    now = inspect.signature(found).parameters
    for place, (argument, kind, *default) in enumerate(released["arguments"]):
        if argument not in now:
            yield f"lost `{argument}`"
        elif kind in POSITIONAL and (list(now).index(argument), now[argument].kind.name) != (place, kind):
            yield f"moved `{argument}`"
        elif default and repr(now[argument].default) != default[0]:
            yield f"changed the default of `{argument}`"
    for argument in now.keys() - {entry[0] for entry in released["arguments"]}:
        if now[argument].default is inspect.Parameter.empty and not now[argument].kind.name.startswith("VAR"):
            yield f"now needs `{argument}`"


def test_every_released_name_keeps_its_module_and_its_arguments():
    assert [f"{name} {fault}" for name, entry in RELEASED["names"].items() for fault in breaks(name, entry)] == []


@pytest.mark.parametrize("command", RELEASED["flags"])
def test_every_released_flag_is_still_taken(command):
    parameters = typer.main.get_command(app).commands[command].params
    assert set(RELEASED["flags"][command]) <= {flag for one in parameters for flag in (*one.opts, *one.secondary_opts)}


def keys_of(value, path=""):
    if not isinstance(value, dict):
        return {path}
    return {path}.union(*(keys_of(item, f"{path}/{key}") for key, item in value.items()))


def test_an_analysis_file_of_format_1_gives_its_result_under_the_same_keys(capsys):
    assert main(["fit", str(reference.DATA / "analysis_format1.toml"), "--json", "--quiet"]) == 0
    now, then = json.loads(capsys.readouterr().out), reference.read("analysis_format1")
    assert keys_of(then) <= keys_of(now)
    assert now["settings"].items() >= then["settings"].items()
    assert now["model"]["fixed"] == then["model"]["fixed"]
    for loss, estimate in then["estimates"].items():
        assert now["estimates"][loss] == pytest.approx(estimate, abs=6 * then["mcse"][loss])


def test_a_study_file_of_format_1_gives_its_table(tmp_path):
    assert main(["study", str(reference.DATA / "study_format1.toml"), "-q", "--csv", str(tmp_path / "table.csv")]) == 0
    then = pd.read_csv(reference.DATA / "study_format1.csv")
    pd.testing.assert_frame_equal(pd.read_csv(tmp_path / "table.csv")[then.columns], then, rtol=1e-5)
