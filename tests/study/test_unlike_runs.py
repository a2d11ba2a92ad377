"""Studies with covariates and truncation, against what normal theory and the exponential's lack of memory give."""

import numpy as np
import pytest
from scipy import special, stats

import ssr_pymc as ssr

QUIET = {"random_seed": 1, "progressbar": False}
TEMPS = ssr.TestMatrix(conditions={"temp": [20, 60, 100]}, slopes={"temp": -0.5})


def heated(**options):
    arguments = {"strength": ssr.Known("normal", mu=100, sigma=5), "strength_scheme": 6, "strength_matrix": TEMPS}
    return ssr.Study(stress=92, stress_scheme=None, **{**arguments, "at": {"temp": 120}, **options})


@pytest.mark.parametrize("truth", [ssr.Known("normal", mu=100, sigma=5), stats.norm(100, 5)])
def test_the_mle_of_a_normal_regression_follows_its_noncentral_t(truth):
    study = heated(strength=truth, family="normal")
    assert study.reliability == pytest.approx(stats.norm.cdf(1.6))
    margins = special.ndtri(study.run(2000, **QUIET).estimates["mle"])
    root_leverage = np.sqrt(1 / 18 + 60**2 / (12 * 40**2))
    law = stats.nct(16, 1.6 / root_leverage, scale=root_leverage * np.sqrt(18 / 16))
    assert stats.kstest(margins, law.cdf).pvalue > 0.001


def test_late_entry_leaves_an_exponential_mle_its_gamma_law():
    study = ssr.Study(
        stress=1,
        stress_scheme=None,
        strength=ssr.Known("exponential", lam=0.1),
        strength_scheme=ssr.schemes.TypeII(5, 3),
        strength_matrix=ssr.TestMatrix(truncated_below=[0, 10, 40]),
    )
    rates = -np.log(study.run(2000, **QUIET).estimates["mle"])
    assert stats.kstest(9 * 0.1 / rates, stats.gamma(9).cdf).pvalue > 0.001


def test_every_method_gives_what_it_gives_on_the_replications_own_sample():
    matrix = ssr.TestMatrix(
        conditions={"length": [10, 20, 50, 20], "finish": ["rough", "rough", "ground", "ground"]},
        slopes={"finish[rough]": -0.1, "log(length)": -0.2},
        truncated_below=[1, 0, 0, 2],
    )
    at = {"length": 100, "finish": "rough"}
    methods = ["mle", "lindley", ssr.Method("mle", interval="bootstrap", resamples=50, label="again"), "posterior"]
    truth = {"strength": ssr.Known("weibull", alpha=5, beta=2), "strength_scheme": ssr.schemes.TypeII(12, 9)}
    study = ssr.Study(stress=1.4, stress_scheme=None, **truth, strength_matrix=matrix, at=at, methods=methods)
    found, sample = study.run(4, **QUIET).estimates.loc[3], study.samples(3, 1)["strength"]
    assert sample.describe().endswith(
        "36 failed, 12 right-censored; 48 truncated below; covariates: finish, log(length)"
    )
    model = ssr.StressStrength(stress=1.4, strength=sample, family="weibull", at=at)
    assert found[["mle", "again", "lindley"]].tolist() == pytest.approx([model.estimate("mle")] * 2 + [model.lindley()])
    assert found["posterior"] == pytest.approx(model.sample(**QUIET).estimate(), abs=0.01)


FILE = """
stress = 92
at = { temp = 120 }
[strength]
family = "normal"
parameters = { mu = 100, sigma = 5 }
scheme = "Complete(6)"
matrix.conditions = { temp = [20, 60, 100] }
[grid.slope]
flat.strength.matrix.slopes = { temp = 0 }
steep.strength.matrix.slopes = { temp = -0.5 }
[grid.service]
hot = {}
warm.at = { temp = 60 }
""".replace("stress = 92", "stress.value = 92")


def test_a_file_gives_the_same_study_and_a_checkpoint_knows_it(tmp_path):
    (tmp_path / "study.toml").write_text(FILE)
    studies = ssr.read_study(tmp_path / "study.toml").grid.studies
    kept = {"checkpoint": tmp_path / "kept", **QUIET}
    assert studies["steep", "hot"].run(50, **kept).table.equals(heated().run(50, **QUIET).table)
    for key, difference in [(("flat", "hot"), "matrix.slopes.temp is -0.5"), (("steep", "warm"), "at.temp is 120")]:
        with pytest.raises(ValueError, match=difference):
            studies[key].run(50, **kept)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({}, "says nothing of the runs"),
        ({"conditions": {"t": [1, 2]}}, "'t' has no entry in `slopes`"),
        ({"conditions": {"t": [1, 2]}, "slopes": {"u": 1}}, "Unknown column"),
        ({"conditions": {"t": [1, 1]}, "slopes": {"t": 1}}, "'t' is constant"),
        ({"conditions": {"t": list("abc")}, "slopes": {"t[b]": 1}}, r"no entry for t\[c\]"),
        ({"conditions": {"t": list("ab")}, "slopes": {"t[a]": 1}}, r"Unknown term in `slopes` 't\[a\]'"),
        ({"conditions": {"t": [1, 2]}, "slopes": {"t": 1}, "truncated_below": [0, 1, 2]}, "there are 3 rows"),
        ({"truncated_below": 3, "truncated_above": 2}, "Run 1 is truncated"),
    ],
)
def test_a_bad_matrix_is_refused_by_name(arguments, message):
    with pytest.raises(ValueError, match=message):
        ssr.TestMatrix(**arguments)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"at": None}, "R depends on temp"),
        ({"strength_matrix": None}, "none is simulated"),
        ({"stress_matrix": TEMPS}, "isn't sampled"),
        ({"methods": "distribution_free"}, "covariates"),
        (
            {
                "strength_matrix": ssr.TestMatrix(truncated_above=99),
                "strength_scheme": ssr.schemes.TypeII(9, 3),
                "at": {},
            },
            "can't be simulated with this truncation",
        ),
    ],
)
def test_a_study_that_cannot_be_run_is_refused_at_once(options, message):
    with pytest.raises(ValueError, match=message):
        heated(**options)
