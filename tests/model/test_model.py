"""Building a model: parameters, priors, bad input, and the PyMC model."""

import numpy as np
import preliz as pz
import pymc as pm
import pytest
from scipy import stats

import ssr_pymc as ssr
from tests import reference
from tests.reference import CASES

STRESS, STRENGTH = [1.1, 1.9, 1.4, 2.2, 0.7], [2.4, 3.1, 1.8, 3.9]


def model(**changes):
    return ssr.StressStrength(**{"stress": STRESS, "strength": STRENGTH, "family": "weibull", **changes})


def test_names_of_shared_fixed_and_separate_parameters():
    several = model(
        stress=[ssr.Sample(STRESS)] * 2,
        family=ssr.GeneralizedExponentialPoisson,
        shared="theta",
        fixed={"lam": 1, "stress2_lam": 3},
    )
    assert several.parameters == ["stress1_alpha", "theta", "stress2_alpha", "strength_alpha"]
    assert several.fixed == {"stress1_lam": 1, "stress2_lam": 3, "strength_lam": 1}
    priors = model(family=pm.Weibull, priors={"alpha": "Gamma(2, 3)", "strength_alpha": "Flat"}).priors
    assert (str(priors["stress_alpha"]), str(priors["strength_alpha"])) == ("Gamma(2, 3)", "Flat")


def test_printing_shows_samples_parameters_and_priors():
    text = str(
        model(strength=ssr.Sample(STRENGTH, right=[4]), priors={"alpha": "Gamma(2, 3)"}, fixed={"stress_beta": 2})
    )
    for expected in ("P(stress < strength)", "4 failed, 1 right-censored", "Gamma(2, 3)", "(default)", "fixed at 2"):
        assert expected in text


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"stress": [1, np.nan]}, "NaN at entry 2"),
        ({"strength": []}, "`strength` is empty"),
        ({"stress": [1, -2.5]}, "-2.5, outside the support of weibull"),
        ({"stress": [1, 0]}, "value 0, outside the support"),
        ({"stress": ssr.Sample([1], right=[-3])}, "-3, outside"),
        ({"family": "shifted_exponential", "fixed": {"mu": 1}}, "0.7, outside the support.*Fix `mu`"),
        ({"family": "weibul"}, "Did you mean 'weibull'"),
        ({"family": {"stress": "gumbel"}}, "no entry for the strength"),
        ({"family": {"stress": "gumbel", "strenght": "gumbel"}}, "Did you mean 'strength'"),
        ({"shared": ["alhpa"]}, "Did you mean 'alpha'"),
        (
            {"family": {"stress": "gamma", "strength": "weibull"}, "shared": ["beta"]},
            "a rate in gamma and a scale in weibull",
        ),
        ({"fixed": {"stres_beta": 1}}, "Did you mean 'stress_beta'"),
        ({"fixed": {"alpha": -1}}, "must be positive"),
        ({"shared": ["alpha"], "priors": {"stress_alpha": "Flat"}}, "is shared"),
        ({"fixed": {"alpha": 2}, "priors": {"alpha": "Flat"}}, "has a prior, but is fixed"),
        ({"priors": {"alpha": "Gama(1, 1)"}}, "Did you mean 'Gamma'"),
        ({"priors": {"alpha": "Gamma(1)"}}, r"Gamma\(alpha, beta\)"),
        ({"priors": {"alpha": "Gamma(-1, 1)"}}, "must be positive or 0"),
        ({"priors": {"alpha": "Gamma(print(1), 1)"}}, "plain numbers"),
        ({"priors": {"alpha": 3}}, "use `fixed`"),
        ({"priors": {"alpha": "Uniform(-5, -1)"}}, "no mass"),
        (
            {"family": "shifted_exponential", "priors": {"mu": "Uniform(1, 5)"}},
            "no mass where the data need stress_mu: below 0.7",
        ),
        (
            {"stress": ssr.Sample(STRESS).named("Load (MPa)", "a file"), "strength": ssr.datasets.load("carbon_50mm")},
            "in MPa.*in GPa",
        ),
        ({"penalize_posterior": True}, "needs a free threshold"),
        ({"stress": 1, "strength": 2}, "ssr.reliability"),
        ({"stress": "load.csv"}, "read_sample"),
    ],
)
def test_bad_input_names_the_value_and_the_remedy(changes, message):
    with pytest.raises(ValueError, match=message):
        model(**changes)


@pytest.mark.parametrize(
    "changes",
    [
        {"family": "shifted_exponential", "shared": ["mu"], "priors": {"mu": "Gamma(0, 0)", "scale": "Gamma(0, 0)"}},
        {"family": "shifted_exponential", "strength": [3], "priors": {"mu": "Flat", "scale": "Gamma(0, 0)"}},
        {"family": "shifted_exponential", "strength": ssr.Sample(right=[3]), "priors": {"mu": "Flat"}},
        {"family": "exponential", "strength": ssr.Sample(right=[3, 3]), "priors": {"lam": "Gamma(0, 0)"}},
        {"family": "exponential", "strength": ssr.Sample(left=[3, 3]), "priors": {"lam": "Flat"}},
        {"family": "normal", "strength": [3, 4], "priors": {"mu": "Flat", "sigma": "Flat"}},
        {"family": "normal", "strength": [3, 3, 3], "priors": {"mu": "Flat", "sigma": "Gamma(0, 0)"}},
        {"family": "mo_exponential", "priors": {"alpha": "Gamma(0, 0)", "theta": "Gamma(0, 0)"}},
        {"family": "gep", "priors": {"lam": "Gamma(0, 0)"}},
        {"strength": ssr.Sample(right=[3, 3]), "priors": {"beta": "Flat"}},
        {"strength": [3], "priors": {"alpha": "Gamma(0, 0)", "beta": "Gamma(0, 0)"}},
    ],
)
def test_improper_posteriors_are_refused(changes):
    with pytest.raises(ValueError, match="improper"):
        model(**changes).sample(progressbar=False)


def test_a_proper_posterior_from_improper_priors_is_students_t():
    posterior = model(
        stress=2.0, strength=STRESS + STRENGTH, family="normal", priors={"mu": "Flat", "sigma": "Gamma(0, 0)"}
    ).sample(random_seed=1, progressbar=False)
    values = np.array(STRESS + STRENGTH)
    predictive = stats.t(8, values.mean(), values.std(ddof=1) * np.sqrt(1 + 1 / 9))
    assert abs(posterior.estimate() - predictive.sf(2.0)) < 4 * posterior.mcse()


def test_priors_in_the_wrong_unit_are_caught():
    megapascals = {"stress": 300.0, "strength": stats.norm.ppf(np.linspace(0.01, 0.99, 60), 500, 20)}
    with pytest.raises(ValueError, match="no mass where the data need strength_beta"):
        model(**megapascals, priors={"beta": "Uniform(0, 5)"}).sample(progressbar=False)
    with pytest.warns(ssr.ReliabilityWarning, match="priors conflict with the data"):
        model(**megapascals, priors={"beta": "Gamma(1, 1)"}).sample(random_seed=1, progressbar=False)


@pytest.mark.parametrize(
    ("make", "density"),
    [
        (lambda: "gamma(alpha=2, beta=3)", stats.gamma(2, scale=1 / 3).pdf),
        (lambda: pm.Gamma.dist(2, 3), stats.gamma(2, scale=1 / 3).pdf),
        (lambda: pz.Gamma(2, 3), stats.gamma(2, scale=1 / 3).pdf),
        (lambda: pm.Exponential.dist(4), stats.expon(scale=0.25).pdf),
        (lambda: pm.HalfNormal.dist(0.2), stats.halfnorm(scale=0.2).pdf),
        (lambda: pm.HalfCauchy.dist(0.1), stats.halfcauchy(scale=0.1).pdf),
        (lambda: pm.StudentT.dist(3, mu=1, sigma=0.2), stats.t(3, 1, 0.2).pdf),
        (lambda: pm.TruncatedNormal.dist(0, 0.4, lower=0.5), lambda x: stats.norm(0, 0.4).pdf(x) * (x > 0.5)),
        (lambda: "InverseGamma(3, 2)", stats.invgamma(3, scale=2).pdf),
        (lambda: "Normal(-1, 0.5)", stats.norm(-1, 0.5).pdf),
        (lambda: "Uniform(0.5, 0.9)", stats.uniform(0.5, 0.4).pdf),
        (lambda: "Beta(3, 2)", stats.beta(3, 2).pdf),
        (lambda: pm.Pareto.dist(2, 0.6), stats.pareto(2, scale=0.6).pdf),
        (
            lambda: pm.Truncated.dist(pm.Gamma.dist(2, 3), upper=0.5),
            lambda x: stats.gamma(2, scale=1 / 3).pdf(x) * (x < 0.5),
        ),
        (
            lambda: pm.Mixture.dist([0.3, 0.7], [pm.Gamma.dist(5, 10), pm.Gamma.dist(8, 10)]),
            lambda x: 0.3 * stats.gamma(5, scale=0.1).pdf(x) + 0.7 * stats.gamma(8, scale=0.1).pdf(x),
        ),
    ],
)
def test_every_kind_of_prior_gives_its_posterior(make, density):
    lam = np.linspace(0, 6, 60_001)[1:] - 5e-5
    weights = density(lam) * lam**4 * np.exp(-lam * sum(STRENGTH))
    fitted = model(stress=1.0, family="exponential", priors={"lam": make()})
    posterior = fitted.sample(draws=600, tune=300, random_seed=1, progressbar=False)
    assert abs(posterior.estimate() - np.average(np.exp(-lam), weights=weights)) < 4 * posterior.mcse()


def test_a_fixed_sample_still_adds_its_log_likelihood():
    fixed = {"stress_alpha": 2.0, "stress_beta": 1.5}
    frozen = stats.weibull_min(2, scale=1.5)
    fit, alone = model(fixed=fixed).mle(), model(stress=frozen).mle()
    assert fit.log_likelihood == pytest.approx(alone.log_likelihood + frozen.logpdf(STRESS).sum())
    assert fit.reliability == pytest.approx(alone.reliability, rel=1e-8)
    nothing_free = model(fixed={"alpha": 2.0, "beta": 1.5})
    assert nothing_free.mle().log_likelihood == pytest.approx(frozen.logpdf(STRESS + STRENGTH).sum())
    with pytest.raises(ssr.NotApplicableError, match="Every parameter is fixed"):
        nothing_free.sample()


@pytest.mark.parametrize("name", ["carbon_exponential_power_progressive", "shifted_exponential_shared_threshold"])
def test_plain_pm_sample_gives_the_reference(name):
    with reference.model(name).pymc_model():
        idata = pm.sample(chains=4, cores=1, random_seed=1, progressbar=False)
    expected = CASES[name]["expect"]["posterior"]
    assert float(idata.posterior["R"].mean()) == pytest.approx(
        expected["estimate"]["self"], abs=4 * expected["sd"] / np.sqrt(1000)
    )
    assert not idata.sample_stats["diverging"].any()


@pytest.mark.parametrize(
    "changes",
    [
        {"family": "mo_weibull", "shared": ["eta"]},
        {"family": {"stress": "gamma", "strength": "normal"}, "strength": ssr.Sample(right=[3, 4])},
        {"family": "mo_pareto", "priors": {"theta": "Gamma(0.5, 0)"}, "penalize_posterior": True},
        {"strength": ssr.Sample([2], left=[1], interval=[(2, 3)], right=[3]), "priors": {"alpha": "Uniform(1, 9)"}},
        {
            "family": {"stress": "weibull", "strength": "shifted_exponential"},
            "stress": ssr.Sample(STRESS).with_columns(truncated_below=0.5, truncated_above=[3, np.inf, 2, 4, 1]),
            "strength": ssr.Sample(STRENGTH).with_columns(conditions={"temp": [20, 40, 20, 80]}),
            "at": {"temp": 30},
        },
    ],
)
def test_the_pymc_model_has_the_density_that_we_sample(changes):
    ours = model(**changes)
    view, size, pymc_model = ours.problem.view("posterior"), ours.problem.size, ours.pymc_model()
    density = pymc_model.compile_fn(pymc_model.logp(jacobian=False), mode="FAST_COMPILE")

    def values(points):
        links = view.links(points[None])
        return np.array(
            [ours.design.parameter(slot).value(link[0]) for slot, link in zip(ours.design.slots, links, strict=True)]
        )

    gaps = []
    for point in np.random.default_rng(1).normal(0, 0.3, (3, size)):
        jacobian = (values(point + 1e-6 * np.eye(size)) - values(point - 1e-6 * np.eye(size))) / 2e-6
        given = {
            pymc_model[name]: value for name, value in zip(ours.parameters, values(point[None])[:, 0], strict=True)
        }
        transformed = {
            pymc_model.rvs_to_values[rv].name: pymc_model.rvs_to_transforms[rv]
            .forward(pm.math.constant(value), *rv.owner.inputs)
            .eval(given, on_unused_input="ignore", mode="FAST_COMPILE")
            for rv, value in given.items()
        }
        with np.errstate(all="ignore"):
            gaps.append(
                density(transformed) + np.linalg.slogdet(jacobian)[1] - view.log_posterior(0)(point[None])[0][0]
            )
    assert np.ptp(gaps) < 1e-6
