"""A stated Monte Carlo error is honest or comes with a doubt, and every way out carries the same doubts."""

import json

import numpy as np
import pytest
from scipy import special, stats

import ssr_pymc as ssr
from ssr_pymc.bayes.laws import Draws
from ssr_pymc.bayes.losses import SquaredError
from ssr_pymc.bayes.odds_answers import OddsAnswers
from ssr_pymc.bayes.sampling import Settings
from ssr_pymc.cli import main
from tests.normal_posterior import FAILURE, exact_mean, exact_quantile, normal_model

FEW = "rests on a few draws"


@pytest.fixture(scope="module")
def rare():
    return normal_model(15, 8.0).sample(random_seed=1, progressbar=False)


@pytest.mark.parametrize(
    ("units", "distance", "quiet"), [(15, 3, 60), (30, 4, 55), (15, 5, 0), (15, 8, 0), (100, 8, 0)]
)
def test_a_mean_is_within_its_errors_or_is_doubted(units, distance, quiet):
    rng, scores = np.random.default_rng(0), []
    for _ in range(60):
        z = distance * np.sqrt(rng.chisquare(units - 1, 4000) / (units - 1)) + rng.normal(0, units**-0.5, 4000)
        answers = OddsAnswers(Draws(special.log_ndtr(z) - special.log_ndtr(-z)), Settings("nuts", 1000, 0, 4, 0), None)
        mean, doubts = answers.estimate_with_doubts(SquaredError(), of=FAILURE)
        if not doubts:
            scores.append((mean - exact_mean(units, distance)) / answers.mcse(of=FAILURE))
    assert len(scores) >= quiet
    assert np.all(np.abs(scores) < 4)


def test_every_way_out_carries_the_doubt(rare, tmp_path):
    rare.save(tmp_path / "fit.nc")
    loaded = ssr.load(tmp_path / "fit.nc")
    for ask in (rare.estimate, rare.mcse, lambda: rare.estimate(of=FAILURE), rare.summary, loaded.estimate):
        with pytest.warns(ssr.ReliabilityWarning, match=f"mean of 1 - R {FEW}.*sampler='importance'") as caught:
            ask()
        assert len(caught) == 1
    (doubt,) = rare.quiet_summary().to_dict()["warnings"]
    assert doubt in repr(rare)
    table = rare.compare(losses="self", resamples=20, progressbar=False)
    assert doubt in table["note"][table["method"] == "MCMC"].item()
    page = rare.report(tmp_path / "report.html", losses="self", comparison=table).read_text("utf-8")
    assert FEW in page
    assert "equal-tailed interval is" in page
    assert "with another seed" in page


def test_the_command_line_doubts_nuts_and_not_importance_sampling(tmp_path, capsys):
    values = normal_model(15, 8.0).samples["strength"].values
    (tmp_path / "units.csv").write_text("strength\n" + "\n".join(map(str, values + 10)))
    line = ["fit", "--stress", "2", "--strength", str(tmp_path / "units.csv"), "--family", "normal", "--seed", "1"]
    line += ["--prior", "mu=Flat", "--prior", "sigma=Gamma(0, 0)", "--json"]
    results = []
    for sampler in ("nuts", "importance"):
        assert main([*line, "--sampler", sampler]) == 0
        results.append(json.loads(capsys.readouterr().out))
    nuts, weighed = results
    assert [FEW in text for text in nuts["warnings"]] == [True]
    assert weighed["warnings"] == []
    assert weighed["diagnostics"].keys() == nuts["diagnostics"].keys()
    assert weighed["failure_probability"]["mean"] == pytest.approx(exact_mean(15, 8), rel=0.01)
    assert weighed["failure_probability"]["interval"][1] == pytest.approx(exact_quantile(15, 8, 0.975), rel=0.05)


def test_an_analysis_file_chooses_importance_sampling(tmp_path, capsys):
    (tmp_path / "units.csv").write_text("strength\n" + "\n".join(map(str, 10 + stats.norm.ppf(np.arange(1, 16) / 16))))
    (tmp_path / "part.toml").write_text(
        'format_version = 1\nstress.known = 7\nstrength.file = "units.csv"\nmodel.family = "normal"\n'
        'sampling = { sampler = "importance", seed = 1 }\nresults = { losses = ["self"], methods = ["posterior"] }'
    )
    assert main(["fit", str(tmp_path / "part.toml"), "--json"]) == 0
    found = json.loads(capsys.readouterr().out)
    assert found["diagnostics"]["pareto_k"] < 0.7
    assert [(row["method"], row["estimate"]) for row in found["comparison"]] == [
        ("importance", found["estimates"]["self"])
    ]


def test_a_rare_r_is_doubted_as_a_rare_failure_is():
    posterior = normal_model(15, -8.0).sample(random_seed=1, progressbar=False)
    with pytest.warns(ssr.ReliabilityWarning, match=f"mean of R {FEW}"):
        posterior.estimate()
    assert "The bound on R would move" in posterior.quiet_summary().precision_note()


def test_a_threshold_that_no_draw_puts_below_the_load_is_no_certainty():
    strength = 100 + stats.expon.ppf((np.arange(30) + 0.5) / 30)
    model = ssr.StressStrength(stress=99, strength=strength, family="shifted_exponential")
    with pytest.warns(ssr.ReliabilityWarning, match=FEW):
        assert model.sample(random_seed=1, progressbar=False).estimate(of=FAILURE) == 0


def test_the_summary_says_when_the_bound_is_imprecise(rare):
    summary = rare.quiet_summary()
    assert abs(summary.failure_bound - exact_quantile(15, 8, 0.95)) < 4 * summary.bound_mcse
    assert "sampler='importance'" in summary.precision_note()
    assert summary.precision_note() in summary.to_dict()["notes"]
    assert f"Note: {summary.precision_note()}" in repr(rare)
    precise = rare.model.sample(sampler="importance", random_seed=1, progressbar=False)
    assert precise.summary().precision_note() is None


def test_the_equal_tailed_interval_of_draws_and_of_an_exact_posterior(rare):
    assert rare.interval(0.9, of=FAILURE) == pytest.approx(
        np.quantile(rare.draws(FAILURE), [0.05, 0.95]), rel=1e-9, abs=0
    )
    priors = {"lam": "Gamma(0, 0)"}
    exact = ssr.StressStrength(stress=[1, 2, 3], strength=[4, 12], family="exponential", priors=priors).exact()
    # The odds of R are the ratio of the rates, which is a multiple of an F.
    odds = 8 / 2 * stats.f.ppf([0.025, 0.975], 6, 4)
    assert exact.interval() == pytest.approx(odds / (1 + odds), abs=1e-5)
    assert exact.interval(of=FAILURE) == pytest.approx(1 / (1 + odds[::-1]), abs=1e-5)
    with pytest.raises(ValueError, match="prob"):
        exact.interval(95)
