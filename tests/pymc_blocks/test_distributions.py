"""The families as PyMC distributions, and the censored likelihood in users' own models."""

import mpmath as mp
import numpy as np
import pymc as pm
import pytensor
import pytensor.tensor as pt
import pytest
from pymc import testing
from pytensor.graph.replace import graph_replace
from scipy import special, stats

import ssr_pymc as ssr
from ssr_pymc.families.registry import BUILT_IN, get_family
from ssr_pymc.pymc_blocks.distributions import distribution_class
from tests import truth

every_family = pytest.mark.parametrize("family", truth.DEFINITIONS)


@pytest.fixture(autouse=True)
def uncompiled(request):
    """Compiling each small graph would take most of the suite's time; a few tests do compile."""
    if "compiled" in request.node.name:
        yield
        return
    # Uncompiled, NumPy reports the overflows in the branches that a switch leaves unused.
    with pytensor.config.change_flags(mode=pytensor.Mode("py", "fast_compile")), np.errstate(all="ignore"):
        yield


def distribution(family):
    return getattr(ssr, BUILT_IN[family].class_name) if family in BUILT_IN else distribution_class(get_family(family))


@pytest.mark.parametrize("family", truth.PAPER_FAMILIES)
def test_pymc_checks(family):
    domains = {name: testing.R if name == "mu" else testing.Rplusbig for name in truth.EXAMPLES[family]}
    values = testing.R if BUILT_IN[family].threshold else testing.Domain([0, 0.01, 0.9, 1, 1.5, 2.1, np.inf])
    domains = {name: testing.Domain([own.lower, 0.5, 1.3, own.upper]) for name, own in domains.items()}

    def reference(name):
        def function(value, **parameters):
            parameters = {key: float(number) for key, number in parameters.items()}
            if value <= truth.support_start(family, parameters):
                return 0.0 if name == "log_survival" else -np.inf
            with mp.workdps(60):
                return float(truth.formula(family, name, float(value), parameters))

        return function

    testing.check_logp(distribution(family), values, domains, reference("log_pdf"), n_samples=-1)
    testing.check_logcdf(distribution(family), values, domains, reference("log_cdf"), n_samples=-1)
    testing.check_icdf(
        distribution(family), domains, lambda q, **given: ssr.Known(family, **given).quantile(q), n_samples=-1
    )


@every_family
def test_values_and_gradients_far_into_both_tails(family):
    example = truth.EXAMPLES[family]
    known = ssr.Known(family, **example)
    levels = np.array([-15 if known.family.threshold else -300, -12, -1, 0.3, 12, 300])
    points = known.quantile_from_logs(special.log_expit(levels), special.log_expit(-levels))
    x, parameters = pt.dscalar("x"), {name: pt.dscalar(name) for name in example}
    inputs = [x, *parameters.values()]
    for name, method in (("log_pdf", pm.logp), ("log_cdf", pm.logcdf), ("log_survival", pm.logccdf)):
        value = method(distribution(family).dist(**parameters), x)
        function = pytensor.function(inputs, [value, *pytensor.grad(value, inputs)])
        for point in points:
            ours, given = np.array(function(point, *example.values())), [point, *example.values()]
            with mp.workdps(120):

                def at(place, step, name=name, given=given):
                    moved = [mp.mpf(number) * (1 + step * (index == place)) for index, number in enumerate(given)]
                    return truth.formula(family, name, moved[0], dict(zip(example, moved[1:], strict=True)))

                h = mp.mpf(10) ** -25
                slopes = [(at(place, h) - at(place, -h)) / (2 * h) for place in range(len(given))]
                expected = np.array([at(0, 0), *slopes], dtype=float)
            np.testing.assert_allclose(ours * [1, *given], expected, rtol=1e-7, atol=1e-11 * np.abs(expected).max())


@every_family
def test_draws_sizes_and_support_point(family):
    example = truth.EXAMPLES[family]
    known, first = ssr.Known(family, **example), next(iter(example))
    draws = pm.draw(distribution(family).dist(**example, size=3000), random_seed=1)
    assert stats.kstest(draws, lambda x: np.exp(known.log_cdf(x))).pvalue > 1e-3
    vector = {**example, first: np.full(3, example[first])}
    assert len(np.unique(pm.draw(distribution(family).dist(**vector), random_seed=1))) == 3
    assert pm.draw(distribution(family).dist(*vector.values(), shape=(2, 3)), random_seed=1).shape == (2, 3)
    with pm.Model() as model:
        distribution(family)("x", **example, size=2)
    testing.assert_support_point_is_expected(model, np.full(2, known.quantile(0.5)))


def test_whole_numbers_keep_double_precision():
    assert pm.logp(ssr.BurrXII.dist(p=3, b=2), 2).eval() == pytest.approx(stats.burr12(2, 3).logpdf(2), rel=1e-14)


def test_one_variable_can_be_two_parameters():
    both = pt.dscalar("both")
    draws = pm.draw(graph_replace(ssr.BurrXII.dist(both, both, size=5), {both: pt.constant(2.0, dtype="float64")}))
    assert (draws > 0).all()


def test_a_misspelt_parameter_is_named():
    with pytest.raises(ValueError, match="Did you mean 'beta'"):
        ssr.ExponentialPower.dist(alpha=1, betta=2)


SAMPLE = ssr.Sample([0.8, 1.1, 1.1], right=[1.5, 1.5], left=[0.4], interval=[(0.5, 0.9)])


def potential(dist, sample):
    with pm.Model():
        return float(ssr.censored_likelihood("test", dist, sample).eval())


@pytest.mark.parametrize(
    ("make", "frozen"),
    [
        (lambda: ssr.BurrXII.dist(p=2, b=3), stats.burr12(3, 2)),
        (lambda: pm.Weibull.dist(2, 1.5), stats.weibull_min(2, scale=1.5)),
        (lambda: pm.Gamma.dist(2, 4), stats.gamma(2, scale=0.25)),
        (lambda: pm.Exponential.dist(4), stats.expon(scale=0.25)),
        (lambda: pm.Logistic.dist(1, 0.5), stats.logistic(1, 0.5)),
    ],
)
def test_censored_likelihood_matches_scipy(make, frozen):
    expected = frozen.logpdf([0.8, 1.1, 1.1]).sum() + 2 * frozen.logsf(1.5) + frozen.logcdf(0.4)
    assert potential(make(), SAMPLE) == pytest.approx(expected + np.log(frozen.cdf(0.9) - frozen.cdf(0.5)), rel=1e-7)


def test_pymc_distributions_keep_their_far_tails():
    assert potential(pm.Weibull.dist(2, 1), ssr.Sample(right=[30])) == pytest.approx(-900)
    assert potential(pm.Gamma.dist(2, 1), ssr.Sample(right=[5000])) == pytest.approx(np.log(5001) - 5000)


def test_censored_likelihood_refuses_what_it_would_get_wrong():
    with pm.Model(), pytest.raises(ValueError, match=r"\.dist"):
        ssr.censored_likelihood("b", ssr.BurrXII("x", p=1, b=2), [3, 1, 2])


def test_compiled_sampling_of_a_users_own_model():
    sample = ssr.Known("burr12", p=2, b=3).draw(ssr.schemes.TypeII(40, 25), random_seed=1)
    with pm.Model():
        p = pm.Gamma("p", 2, 1)
        ssr.censored_likelihood("test", ssr.BurrXII.dist(p=p, b=3), sample)
        ssr.ShiftedExponential("free", mu=2, scale=0.5)
        draws = pm.sample(1000, chains=2, cores=1, random_seed=1, progressbar=False).posterior
    exact = stats.gamma(2 + 25, scale=1 / (1 + np.log1p(np.r_[sample.values, sample.right] ** 3).sum()))
    assert float(draws["p"].mean()) == pytest.approx(exact.mean(), abs=0.15 * exact.std())
    assert float(draws["free"].mean()) == pytest.approx(2.5, abs=0.08)
