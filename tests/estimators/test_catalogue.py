"""An estimator that is declared once reaches the facade, `compare`, studies, files and the command line."""

import json
import re
from pathlib import Path

import numpy as np
import pytest

import ssr_pymc as ssr
from ssr_pymc.cli import main
from ssr_pymc.estimators.catalogue import catalogue
from ssr_pymc.estimators.estimator import DECLARED, Estimator

STRESS, STRENGTH = [1.0, 2.0, 4.0, 7.0], [3.0, 9.0, 12.0]
TRUTH = {"stress": ssr.Known("exponential", lam=3), "strength": ssr.Known("exponential", lam=1)}


def model(family="exponential"):
    return ssr.StressStrength(stress=STRESS, strength=STRENGTH, family=family)


@pytest.fixture
def toy():
    class Medians(Estimator):
        """The odds as the ratio of the medians."""

        name, title = "medians", "ratio of medians"

        def check(self, pilot):
            if self.design.families[-1].name != "exponential":
                raise ssr.NotApplicableError("It needs the family exponential.")

        def log_odds(self, problem):
            return np.log(np.median(problem.rows[1].x, axis=1) / np.median(problem.rows[0].x, axis=1))

    yield
    del DECLARED["medians"]


def test_a_new_estimator_reaches_the_facade_and_compare(toy):
    assert model().estimate("medians") == pytest.approx(0.75)
    assert model().estimate("medians", of="failure_probability") == pytest.approx(0.25)
    table = model().compare(methods=["medians", "umvue"])
    assert list(table["method"]) == ["UMVUE", "ratio of medians"]
    assert table["estimate"].iloc[1] == pytest.approx(0.75)
    with pytest.raises(ssr.NotApplicableError, match="needs the family"):
        model("weibull").estimate("medians")
    assert "needs the family" in model("weibull").compare(methods="medians")["note"][0]


def test_a_new_estimator_reaches_studies_and_their_files(toy, tmp_path):
    study = ssr.Study(**TRUTH, stress_scheme=5, strength_scheme=5, methods="medians")
    found = study.run(8, 1, progressbar=False).estimates["medians"]
    stress, strength = (np.median(sample.lower) for sample in study.samples(3, 1).values())
    assert found[3] == pytest.approx(strength / (stress + strength))
    (tmp_path / "study.toml").write_text(
        'stress = { family = "exponential", parameters = { lam = 3 } }\n'
        'strength = { family = "exponential", parameters = { lam = 1 } }\n'
        'scheme = "Complete(5)"\nmethods = ["medians"]\n'
    )
    assert list(ssr.read_study(tmp_path / "study.toml").run(8, 1, progressbar=False).estimates.iloc[:, 0]) == list(
        found
    )
    with pytest.raises(ssr.NotApplicableError, match="can't use the method 'medians'"):
        ssr.Study(**TRUTH, stress_scheme=5, strength_scheme=5, methods="medians", family="weibull")


def test_a_new_estimator_reaches_the_command_line(toy, tmp_path, capsys):
    assert main(["methods"]) == 0
    assert "The odds as the ratio of the medians." in capsys.readouterr().out
    for role, values in {"stress": STRESS, "strength": STRENGTH}.items():
        (tmp_path / f"{role}.csv").write_text("\n".join(["value", *map(str, values)]))
    analysis = 'stress = "stress.csv"\nstrength = "strength.csv"\n[model]\nfamily = "exponential"\n'
    for lines, flags in [("", ["--method", "medians"]), ('[results]\nmethods = ["medians"]', [])]:
        (tmp_path / "analysis.toml").write_text(analysis + lines)
        assert main(["fit", str(tmp_path / "analysis.toml"), "--exact", "--json", *flags]) == 0
        [row] = json.loads(capsys.readouterr().out)["comparison"]
        assert (row["method"], row["estimate"]) == ("ratio of medians", pytest.approx(0.75))


def test_the_architecture_page_s_estimator_allows_for_ties_censoring_and_systems(monkeypatch):
    page = (Path(__file__).parents[2] / "docs" / "architecture.md").read_text("utf-8")
    [example] = re.findall(r"(?s)```python\n(.*?)```", page)
    # So that the name is taken out again afterwards.
    monkeypatch.setitem(DECLARED, "means", Estimator)
    exec(example, {"__name__": __name__})
    tied = {"stress": [1, 1, 1, 5], "strength": STRENGTH, "family": "exponential"}
    assert ssr.StressStrength(**tied).estimate("means") == pytest.approx(0.8)
    with pytest.raises(ssr.NotApplicableError, match="a system"):
        ssr.StressStrength(**tied, system=ssr.System(loads=5)).estimate("means")
    censored = ssr.Sample.type_ii(STRENGTH, n=6)
    with pytest.raises(ssr.NotApplicableError, match="ratio of means"):
        ssr.StressStrength(**tied | {"strength": censored}).estimate("means")
    study = ssr.Study(**TRUTH, stress_scheme=5, strength_scheme=5, methods=["means", "mle"])
    found = study.run(8, 1, progressbar=False).estimates
    assert list(found["means"]) == pytest.approx(list(found["mle"]))


def test_estimate_agrees_with_each_named_method():
    one, failure = model(), {"of": "failure_probability"}
    assert one.estimate("mle", **failure) == one.mle().failure_probability
    assert one.estimate("exact:linex(2)", **failure) == one.exact().estimate("linex(2)", **failure)
    assert one.estimate("exact", "weighted", True) == one.exact().estimate("weighted", True)
    resampling = {"resamples": 50, "random_seed": 1}
    assert one.estimate("bootstrap", **resampling) == one.mle().interval(method="bootstrap", **resampling).mean
    assert one.estimate("distribution_free") == pytest.approx(10 / 12)


def test_all_adds_every_estimator_to_the_usual_rows():
    one, options = model(), {"losses": "self", "resamples": 100, "random_seed": 1, "progressbar": False}
    posterior = one.sample(random_seed=1, progressbar=False)
    usual, every = posterior.compare(**options), posterior.compare(methods="all", **options)
    assert list(every["method"].unique()) == [estimator.title for estimator in catalogue().values()]
    assert len(usual.merge(every)) == len(usual)


def test_the_distribution_free_estimate_in_a_study_is_mann_and_whitneys():
    study = ssr.Study(**TRUTH, stress_scheme=12, strength_scheme=9, methods="distribution_free")
    row = study.run(4, 1, progressbar=False).details.iloc[2]
    stress, strength = (sample.lower for sample in study.samples(2, 1).values())
    assert row.estimate == pytest.approx(np.mean(stress[:, None] < strength))
    assert row.lower < row.lower_bound < row.estimate < row.upper


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: model().estimate("mel"), "Did you mean 'mle'"),
        (lambda: model().estimate("mle", "self"), "takes no `loss`"),
        (lambda: model().estimate("umvue", resamples=9), "takes no `resamples`"),
        (lambda: model().estimate("exact:self", "weighted"), "second loss"),
        (lambda: model().estimate("mle", of="risk"), "quantity in `of`"),
        (lambda: model().compare(methods=["profil"]), "Did you mean 'profile'"),
        (lambda: model().compare(methods=[]), "is empty"),
        (lambda: model().compare(methods=3), "Unknown method"),
    ],
)
def test_bad_requests_are_refused(call, message):
    with pytest.raises(ValueError, match=message):
        call()
