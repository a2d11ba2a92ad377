"""The independently computed right answers in tests/data, as models."""

import json
from pathlib import Path

import ssr_pymc as ssr

DATA = Path(__file__).parent / "data"


def read(name):
    return json.loads((DATA / f"{name}.json").read_text())


CASES = {case["name"]: case for case in read("fits")}


def sample_from(entry):
    if isinstance(entry, list):
        return [sample_from(item) for item in entry]
    if "removals" in entry:
        return ssr.Sample.progressive(**entry)
    return ssr.Sample.doubly_type_ii(**entry) if "first" in entry else ssr.Sample(**entry)


def arguments(name):
    model = CASES[name]["model"]
    return {**model, "stress": sample_from(model["stress"]), "strength": sample_from(model["strength"])}


def model(name, **changes):
    return ssr.StressStrength(**{**arguments(name), **changes})


def cases_with(key):
    return [name for name, case in CASES.items() if case["expect"].get(key)]
