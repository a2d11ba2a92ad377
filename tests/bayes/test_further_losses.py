"""The entropy, precautionary and balanced losses, wherever a loss is taken."""

import json
import pickle

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import special, stats

import ssr_pymc as ssr
from ssr_pymc.bayes.losses import as_loss
from ssr_pymc.bayes.targets import Targets
from ssr_pymc.cli import main
from tests import reference

EXPECTED = reference.read("further_estimators")["exponential_losses"]
LOSSES, FAILURE, QUIET = list(EXPECTED), {"of": "failure_probability"}, {"random_seed": 1, "progressbar": False}
PRIORS = {"lam": "Gamma(2, 1)"}


def exponentials(stress, strength):
    return ssr.StressStrength(stress=stress, strength=strength, family="exponential", priors=PRIORS)


@pytest.fixture(scope="module")
def model():
    return exponentials(ssr.datasets.load("aircon_30"), ssr.datasets.load("aircon_12"))


def test_the_exact_posterior_and_the_approximations_match_the_reference(model):
    exact = model.exact()
    for loss, value in EXPECTED.items():
        assert exact.estimate(loss) == pytest.approx(value, abs=1e-8)
        assert model.tierney_kadane(loss) == pytest.approx(value, abs=5e-4)
        assert model.lindley(loss) == pytest.approx(value, abs=2e-3)


@pytest.mark.parametrize("sampler", ["metropolis", "importance"])
def test_draws_match_the_reference_within_their_own_error(model, sampler):
    posterior = model.sample(sampler=sampler, **QUIET)
    for row in posterior.summary(losses=LOSSES).rows:
        assert abs(row.estimate - EXPECTED[row.loss]) < 4 * row.mcse < 0.01
        assert row.complement == pytest.approx(1 - row.estimate)
    for plug_in in (False, True):
        ratio = posterior.mcse("balanced(0.3)", plug_in) / posterior.mcse("self", plug_in)
        assert ratio == pytest.approx(0.7, rel=0.05)


def test_plug_in_against_the_gamma_posteriors(model):
    shapes = np.array([2 + sample.n for sample in model.samples.values()])
    rates = np.array([1 + sample.values.sum() for sample in model.samples.values()])
    each = {
        "entropy(0.5)": special.poch(shapes, -0.5) ** -2 / rates,
        "precautionary": np.sqrt(shapes * (shapes + 1)) / rates,
        "balanced(0.3)": 0.3 * (shapes - 2) / (rates - 1) + 0.7 * shapes / rates,
    }
    for loss, (stress, strength) in each.items():
        expected = stress / (stress + strength)
        assert model.exact().estimate(loss, plug_in=True) == pytest.approx(expected, abs=1e-7)
        assert model.tierney_kadane(loss, plug_in=True) == pytest.approx(expected, abs=3e-4)
        assert model.lindley(loss, plug_in=True) == pytest.approx(expected, abs=5e-3)


@settings(max_examples=30, derandomize=True, deadline=None)
@given(seed=st.integers(0, 999), q=st.floats(-6, 6).filter(lambda q: abs(q) > 0.01), scale=st.floats(-200, 200))
def test_entropy_is_a_power_mean_in_any_unit(seed, q, scale):
    draws = np.random.default_rng(seed).uniform(0.1, 1, 20)
    expected = 10**scale * stats.pmean(draws, -q)
    assert ssr.bayes_estimate(10**scale * draws, f"entropy({q})") == pytest.approx(expected, rel=1e-9, abs=0)


def test_a_rare_failure_keeps_its_digits():
    model = ssr.StressStrength(stress=[1, 2, 3, 4, 5, 6], strength=np.arange(2, 8) * 1e20, family="exponential")
    exact = model.exact()
    mean, mle = exact.estimate(**FAILURE), model.mle().failure_probability
    complements = exact.summary(losses=["entropy(2)", "precautionary", "balanced(0.25)"]).table["complement"]
    assert list(complements) == pytest.approx([mean, mean, 0.25 * mle + 0.75 * mean], rel=1e-6, abs=0)
    assert exact.estimate("balanced(0.25)", **FAILURE) == pytest.approx(complements.iloc[2], rel=1e-9, abs=0)
    assert exact.estimate("precautionary", **FAILURE) > 1.1 * mean


def test_an_infinite_expectation_gives_no_estimate():
    # With two failures and this prior, R's density is proportional to r³ near 0.
    exact = exponentials([1, 2], [3, 4]).exact()
    assert exact.estimate("entropy(3.5)") > 0
    with pytest.warns(ssr.ReliabilityWarning, match=r"E\[R\^-4\] is infinite"):
        assert np.isnan(exact.estimate("entropy(4)"))


def test_balanced_without_an_mle_says_so_and_leaves_the_rest():
    model = exponentials([1, 2, 3], ssr.Sample(right=[5, 5]))
    with pytest.warns(ssr.ReliabilityWarning, match="owes much to the prior"):
        exact = model.exact()
    for estimate in (exact.estimate, model.tierney_kadane):
        for plug_in in (False, True):
            with pytest.warns(ssr.ReliabilityWarning, match="MLE doesn't exist: the strength sample has no failures"):
                assert np.isnan(estimate("balanced(0.5)", plug_in))
    table = model.compare(methods=["exact", "tierney_kadane"], losses=["self", "balanced(0.5)"])
    assert list(table["estimate"].isna()) == list(table["note"].str.contains("MLE doesn't")) == [False, True] * 2


def test_balanced_follows_the_question_into_a_saved_fit(model, tmp_path):
    posterior = model.sample(**QUIET).given(system=ssr.System(components=3))
    expected = 0.4 * posterior.model.mle().reliability + 0.6 * posterior.estimate()
    assert posterior.estimate("balanced(0.4)") == pytest.approx(expected)
    posterior.save(tmp_path / "fit.nc")
    for again in (ssr.load(tmp_path / "fit.nc"), pickle.loads(pickle.dumps(posterior))):
        assert again.estimate("balanced(0.4)") == pytest.approx(expected)


@pytest.mark.parametrize("plug_in", [False, True])
@pytest.mark.parametrize("loss", ["entropy(2)", "precautionary", "balanced(0.6)"])
def test_a_study_gives_what_each_sample_would(loss, plug_in):
    options = {"loss": loss, "plug_in": plug_in, "interval": "none"}
    methods = [ssr.Method(name, label=name, **options) for name in ("exact", "lindley", "tierney_kadane", "posterior")]
    methods.append(ssr.Method("posterior", label="importance", sampler="importance", **options))
    truth = {"stress": ssr.Known("exponential", lam=3), "strength": ssr.Known("exponential", lam=1)}
    study = ssr.Study(**truth, stress_scheme=12, strength_scheme=10, priors=PRIORS, methods=methods)
    found, own = study.run(3, **QUIET).estimates.iloc[2], exponentials(**study.samples(2, 1))
    for name in ("exact", "lindley", "tierney_kadane"):
        assert found[name] == pytest.approx(own.estimate(name, loss, plug_in), abs=1e-6)
    assert found["importance"] == pytest.approx(found["exact"], abs=1e-3)
    assert found["posterior"] == pytest.approx(found["exact"], abs=0.01)


def test_flags_files_and_the_plot(model, tmp_path, capsys):
    for role, sample in model.samples.items():
        (tmp_path / f"{role}.csv").write_text("\n".join(["value", *map(str, sample.values)]))
    head = 'stress = "stress.csv"\nstrength = "strength.csv"\n[model]\nfamily = "exponential"\n'
    for lines, flags in [("", [f"--loss={loss}" for loss in LOSSES]), (f"[results]\nlosses = {LOSSES}", [])]:
        (tmp_path / "analysis.toml").write_text(head + lines)
        assert (
            main(["fit", str(tmp_path / "analysis.toml"), "--prior=lam=Gamma(2,1)", "--exact", "--json", *flags]) == 0
        )
        assert json.loads(capsys.readouterr().out)["estimates"] == pytest.approx(EXPECTED)
    from matplotlib.figure import Figure

    ax = model.exact().plot(Figure().subplots(), losses=LOSSES)
    marks = {line.get_gid(): line.get_xdata()[0] for line in ax.lines if line.get_gid()}
    assert {loss: marks[f"estimate {loss}"] for loss in LOSSES} == pytest.approx(EXPECTED)


def test_names_and_objects_agree():
    assert as_loss("Entropy(q=0.5)") == ssr.losses.Entropy(0.5)
    assert as_loss("balanced(w = 0.3)") == ssr.losses.Balanced(0.3)
    assert as_loss("precautionary") == ssr.losses.Precautionary()
    assert ssr.bayes_estimate([0.2, 0.4], "balanced(0.25)", mle=0.7) == pytest.approx(0.4)


@pytest.mark.parametrize(
    ("loss", "options", "message"),
    [
        ("entropy(0)", {}, "another q"),
        ("entropy", {}, "needs its constant"),
        ("entropy(c=1)", {}, "needs its constant"),
        ("precautionary(2)", {}, "takes no constant"),
        ("balanced(1.5)", {}, "from 0 to 1"),
        ("balanced(0.5)", {}, "Give it as `mle`"),
        ("self", {"mle": 0.5}, "takes no `mle`"),
    ],
)
def test_bad_losses_are_refused(loss, options, message):
    with pytest.raises(ValueError, match=message):
        ssr.bayes_estimate([0.2, 0.4], loss, **options)


def test_a_loss_for_positive_quantities_names_a_negative_one():
    with pytest.warns(ssr.ReliabilityWarning, match="for a positive quantity"):
        assert np.isnan(ssr.bayes_estimate([-2.0, 1.0], "precautionary"))


def test_balanced_is_refused_for_batches_which_have_no_mle():
    values = np.random.default_rng(1).normal(10, 1, 12)
    sample = ssr.Sample.from_frame({"value": values, "lot": list("abcd") * 3}, batch="lot")
    model = ssr.StressStrength(stress=9, strength=sample, family="normal")
    with pytest.raises(ssr.NotApplicableError, match="needs the MLE, which doesn't apply to batches"):
        Targets(model.problem).aim(as_loss("balanced(0.5)"))
    for method in (model.mps, model.tierney_kadane):
        with pytest.raises(ssr.NotApplicableError, match="batches"):
            method()


def test_an_average_of_one_family_has_its_estimates_but_no_mle(model):
    average = ssr.average_families(**model.samples, families=["exponential"], priors=PRIORS, **QUIET)
    for loss in ("entropy(0.5)", "precautionary"):
        assert average.estimate(loss) == pytest.approx(EXPECTED[loss], abs=2e-3)
    with pytest.raises(ssr.NotApplicableError, match="MLE of a single model"):
        average.estimate("balanced(0.3)")
