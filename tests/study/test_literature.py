"""Every scheme and generated family, with the further estimators, as a study file."""

from pathlib import Path

import pytest

import ssr_pymc as ssr
from ssr_pymc.cli import main

EXAMPLE = Path(__file__).parents[2] / "models" / "studies" / "inverted_exponentiated_system.toml"


def run(path, scheme, family, stress, strength, methods):
    sides = [
        f'{role} = {{ family = "{family}", parameters = {{ {own} }} }}'
        for role, own in (("stress", stress), ("strength", strength))
    ]
    path.write_text("\n".join([f'scheme = "{scheme}"', *sides, f"methods = [{', '.join(methods)}]"]))
    table = ssr.read_study(path).run(4, 1, progressbar=False).table
    assert not table[["failed", "no_interval"]].any(axis=None)
    return table


@pytest.mark.parametrize(
    "scheme",
    [
        "HybridI(60, 40, 1.0)",
        "HybridII(60, 40, 1.0)",
        "GeneralizedHybrid(60, 20, 40, 1.0)",
        "ProgressiveHybrid([1] * 40, 1.0)",
        "AdaptiveProgressive([1] * 40, 0.5)",
        "FirstFailure([1] * 40, 3)",
        "Inspections(60, [0.3, 0.7, 1.2, 2], removals=[1, 1, 1, 0])",
        "RandomCensoring(60, exponential(lam=0.3))",
        "RankedSet(3, 12)",
        "UpperRecords(40)",
        "LowerRecords(8)",
    ],
)
def test_each_scheme(scheme, tmp_path):
    methods = [f'{{ name = "mle", interval = "{name}", resamples = 400 }}' for name in ("r_star", "bootstrap_t")]
    methods += ['"tierney_kadane"', '"mle"' if "Records" in scheme else '"mps"']
    table = run(tmp_path / "study.toml", scheme, "exponential", "lam = 2", "lam = 1", methods)
    # Lower records close in on 0 at once, so however many there are, they say little of the rate.
    error = 0.3 if scheme.startswith("Lower") else 0.08
    assert list(table["mean"]) == pytest.approx([2 / 3] * 4, abs=error)
    assert table["length"].iloc[0] == pytest.approx(table["length"].iloc[1], rel=0.1)


@pytest.mark.parametrize(
    ("family", "common", "stress", "strength", "true"),
    [
        ("frechet", "alpha = 2", "beta = 1", "beta = 2", 0.8),
        ("inverted(exponential)", "", "lam = 1", "lam = 3", 0.75),
        ("exponentiated(exponential)", "lam = 1", "power = 1", "power = 3", 0.75),
    ],
)
def test_further_families(family, common, stress, strength, true, tmp_path):
    sides = (", ".join(filter(None, [own, common])) for own in (stress, strength))
    table = run(tmp_path / "study.toml", "Complete(100)", family, *sides, ['"mle"', '"mps"', '"tierney_kadane"'])
    assert list(table["true"]) == pytest.approx([true] * 3)
    assert list(table["mean"]) == pytest.approx([true] * 3, abs=0.05)


def test_the_example_writes_its_table(tmp_path):
    assert len(EXAMPLE.read_text().splitlines()) < 40
    assert main(["study", str(EXAMPLE), "--replications", "2", "--quiet", "--latex", str(tmp_path / "table.tex")]) == 0
    table = (tmp_path / "table.tex").read_text()
    # The strength's survival at the stress has the density 2s, so R = ∫ 2s P(Binomial(4, s) ≥ 2) ds.
    assert "true value is 0.8000" in table
    assert all(table.count(f"& {name} &") == 2 for name in ("MLE", "MPS", "Lindley", "Tierney-Kadane", "Bayes"))
