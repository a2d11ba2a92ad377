"""A family that its own test rejects is said to be so beside the answer."""

import json

import pytest

import ssr_pymc as ssr
from ssr_pymc.cli import main
from tests.reference import DATA

# Meeker's integrated circuits, a few of which are weak.
WEAK_SUBGROUP = DATA / "cases" / "weak_subgroup.csv"


def test_the_summary_says_so_with_the_tests_own_p_value():
    model = ssr.StressStrength(stress=50000, strength=ssr.read_sample(WEAK_SUBGROUP), family="lognormal")
    posterior = model.sample(random_seed=1, progressbar=False)
    p = posterior.goodness_of_fit()["p_bootstrap"].iloc[0]
    assert p < 0.01
    assert f"rejects lognormal for the strength (p = {p:.2g})" in posterior.quiet_summary().card().lead


@pytest.mark.parametrize("family", ["lognormal", "auto"])
def test_the_command_line_says_so_in_its_text_and_its_json(family, capsys):
    arguments = ["fit", "--stress", "50000", "--strength", str(WEAK_SUBGROUP), "--family", family, "--seed", "1"]
    assert main([*arguments, "--quiet"]) == 0
    assert "goodness-of-fit test rejects" in " ".join(capsys.readouterr().out.split("\n\n")[0].split())
    assert main([*arguments, "--quiet", "--json"]) == 0
    assert any("goodness-of-fit test rejects" in text for text in json.loads(capsys.readouterr().out)["warnings"])


def test_a_family_that_fits_is_left_in_peace():
    model = ssr.StressStrength(stress=1.5, strength=ssr.datasets.load("carbon_50mm"), family="weibull")
    assert model.sample(random_seed=1, progressbar=False).misfit is None
