"""Tierney and Kadane's approximation."""

import numpy as np
import pytest
from scipy import optimize, special, stats

import ssr_pymc as ssr
from tests import reference


def exponentials(stress, strength, prior="Gamma(2, 1)"):
    return ssr.StressStrength(stress=stress, strength=strength, family="exponential", priors={"lam": prior})


def test_the_reference_value():
    model = exponentials(ssr.datasets.load("aircon_30"), ssr.datasets.load("aircon_12"))
    expected = reference.read("further_estimators")["exponential_tierney_kadane"]
    assert model.tierney_kadane() == pytest.approx(expected, abs=1e-8)


def log_laplace(log_integrand, start):
    """Laplace's approximation in two parameters, less its constant, by SciPy and differences."""
    options = {"xatol": 1e-9, "fatol": 1e-13}
    peak = optimize.minimize(lambda point: -log_integrand(point), start, method="Nelder-Mead", options=options).x
    steps, signs = np.diag(1e-4 * peak), [(1, 1), (1, -1), (-1, 1), (-1, -1)]
    bend = [[sum(a * b * log_integrand(peak + a * u + b * v) for a, b in signs) for u in steps] for v in steps]
    return log_integrand(peak) - np.log(np.linalg.det(bend) / np.linalg.det(steps) ** 2) / 2


def test_each_loss_against_two_laplace_approximations_with_truncation_and_a_system():
    values = np.array([2.1, 2.6, 2.9, 3.3, 3.4, 3.9, 4.4])
    model = ssr.StressStrength(
        stress=2.4,
        strength=ssr.Sample.from_bounds(values, values, truncated_below=1.5),
        family="weibull",
        priors={"alpha": "Gamma(4, 1)", "beta": "Gamma(3, 1)"},
        system=ssr.System(components=2, required=1),
    )

    def log_posterior(point):
        shape, scale = point
        terms = np.log(shape / values) + shape * np.log(values / scale) - (values**shape - 1.5**shape) / scale**shape
        return terms.sum() + special.xlogy([3, 2], point).sum() - point.sum()

    def mean(function):
        def tilted(point):
            return log_posterior(point) + np.log(function(1 - np.expm1(-((2.4 / point[1]) ** point[0])) ** 2))

        return np.exp(log_laplace(tilted, [4, 3.5]) - log_laplace(log_posterior, [4, 3.5]))

    linex = -np.log(mean(lambda r: np.exp(-2 * r))) / 2
    expected = {
        "self": mean(lambda r: r),
        "linex(2)": linex,
        "nlinex(2)": (linex + mean(lambda r: r)) / 2,
        "quadratic": mean(lambda r: 1 / r) / mean(lambda r: r**-2),
        "entropy(0.5)": mean(lambda r: r**-0.5) ** -2,
    }
    assert {loss: model.tierney_kadane(loss) for loss in expected} == pytest.approx(expected, abs=1e-5)
    assert model.tierney_kadane(of="failure_probability") == pytest.approx(mean(lambda r: 1 - r), rel=1e-4)


def test_its_error_shrinks_as_the_square_of_n():
    errors = []
    for n in (10, 40, 160):
        values = stats.expon.ppf((np.arange(n) + 0.5) / n)
        model = exponentials(values, 3 * values, "Gamma(2, 3)")
        errors.append(abs(model.tierney_kadane("linex(2)") - model.exact().estimate("linex(2)")))
    assert errors[0] > 8 * errors[1] > 64 * errors[2]


def test_it_keeps_its_digits_near_one():
    model = exponentials(np.arange(1, 21), 1e20 * np.arange(1, 21))
    table = model.compare(methods=["exact", "tierney_kadane"], losses=["self", "linex(1)", "weighted"])
    assert list(table["failure_probability"][3:]) == pytest.approx(table["failure_probability"][:3], rel=0.01, abs=0)


def test_it_nears_the_posterior_as_fast_with_a_covariate_and_an_integral_for_r():
    errors, family = [], {"stress": "gumbel", "strength": "normal"}
    for n in (30, 120):
        rng, temp = np.random.default_rng(1), np.repeat([20.0, 60, 100], n // 3)
        strength = ssr.Sample.from_frame({"value": rng.normal(12 - 0.02 * temp, 1), "temp": temp}, covariates=["temp"])
        model = ssr.StressStrength(stress=rng.gumbel(8, 1, n), strength=strength, family=family, at={"temp": 80})
        posterior = model.sample(sampler="importance", random_seed=1, progressbar=False)
        errors.append([model.tierney_kadane("self", each) - posterior.estimate("self", each) for each in (False, True)])
    # An error of order 1/n would shrink only fourfold.
    assert np.all(np.abs(errors[0]) > 6 * np.abs(errors[1]))


def test_a_posterior_that_peaks_at_a_limit_is_refused():
    at_threshold = reference.model("carbon_shifted_exponential")
    for model in (at_threshold, reference.model("burr12_known_b_weak", priors={"p": "Uniform(0, 5)"})):
        with pytest.raises(ssr.NotApplicableError, match="smooth peak"):
            model.tierney_kadane()
