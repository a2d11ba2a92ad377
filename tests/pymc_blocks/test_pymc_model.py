"""`pymc_model()` as an ordinary model, and the likelihood with one parameter value for each unit."""

import cloudpickle
import numpy as np
import pymc as pm
import pytensor
import pytest
from pymc.model_graph import ModelGraph
from scipy import stats

import ssr_pymc as ssr

STRESS, STRENGTH, TEMP = [1.1, 1.9, 1.4, 2.2, 0.7], [2.4, 3.1, 1.8, 3.9, 2.9], [20, 40, 20, 80, 60]


@pytest.fixture(autouse=True)
def uncompiled():
    with pytensor.config.change_flags(mode=pytensor.Mode("py", None)), np.errstate(all="ignore"):
        yield


def model(**changes):
    return ssr.StressStrength(**{"stress": STRESS, "strength": STRENGTH, "family": "weibull", **changes})


def value_of(pymc_model, name, **parameters):
    given = {pymc_model[key]: value for key, value in parameters.items()}
    return float(pymc_model[name].eval(given, on_unused_input="ignore"))


def test_it_can_be_copied_pickled_and_drawn():
    original = model(shared="alpha").pymc_model()
    assert {variable.name for variable in original.free_RVs} == {"alpha", "stress_beta", "strength_beta"}
    point = original.initial_point()
    for other in (original.copy(), cloudpickle.loads(cloudpickle.dumps(original))):
        assert other.compile_logp()(point) == pytest.approx(original.compile_logp()(point))
    parents = ModelGraph(original).make_compute_graph()
    assert {"alpha", "strength_beta", "strength_failed_x"} <= parents["strength_likelihood"]


def test_an_intervention_reaches_r():
    changed = pm.do(model(shared="alpha").pymc_model(), {"alpha": 2.0, "stress_beta": 1.0})
    assert [variable.name for variable in changed.free_RVs] == ["strength_beta"]
    assert value_of(changed, "R", strength_beta=3.0) == pytest.approx(9 / 10)
    assert np.isfinite(changed.compile_logp()(changed.initial_point()))


def test_draws_from_it_follow_the_priors():
    draws = pm.draw(model(priors={"alpha": "Gamma(3, 2)"}).pymc_model()["stress_alpha"], 300, random_seed=1)
    assert stats.kstest(draws, stats.gamma(3, scale=0.5).cdf).pvalue > 1e-3


def test_data_and_fixed_values_can_be_set():
    own = model(stress=2.0, fixed={"alpha": 2}).pymc_model()
    pm.set_data({"strength_failed_x": [3.0, 4.0], "strength_failed_failed": [1, 2], "strength_alpha": 3}, model=own)
    frozen = stats.weibull_min(3, scale=4)
    assert value_of(own, "strength_likelihood", strength_beta=4.0) == pytest.approx(frozen.logpdf([3, 4, 4]).sum())
    assert value_of(own, "R", strength_beta=4.0) == pytest.approx(frozen.sf(2))


def test_a_closed_form_refuses_fixed_values_that_were_parted():
    own = model(fixed={"alpha": 2}).pymc_model()
    pm.set_data({"stress_alpha": 3}, model=own)
    with pytest.raises(AssertionError, match="same alpha"):
        value_of(own, "R", stress_beta=1.0, strength_beta=2.0)


def test_r_is_for_the_condition_and_the_system():
    strength = ssr.Sample(STRENGTH).with_columns(conditions={"temp": TEMP})
    own = model(stress=2.0, strength=strength, family="normal", at={"temp": 54}, system=ssr.System(components=3))
    found = value_of(own.pymc_model(), "R", strength_mu=3.0, strength_sigma=0.5, strength_slope_temp=0.01)
    assert found == pytest.approx(stats.norm(3.1, 0.5).sf(2) ** 3)


LOWER, UPPER = [3.0, 1.0, 2.0, 1.0, 0.5, -np.inf], [3.0, 1.0, np.inf, 1.0, 1.5, 0.8]
COUNT, FLOOR = [1, 2, 1, 1, 1, 1], [1.0, -np.inf, 0.5, -np.inf, 0.2, -np.inf]
SCALES = np.array([2.5, 1.0, 1.2, 3.0, 0.7, 1.4, 2.0])


@pytest.mark.parametrize(
    ("make", "frozen"),
    [
        (lambda scale: ssr.Weibull.dist(2, scale), stats.weibull_min(2, scale=SCALES)),
        (lambda scale: pm.Gamma.dist(2, 1 / scale), stats.gamma(2, scale=SCALES)),
        (lambda scale: pm.Logistic.dist(1, scale), stats.logistic(1, SCALES)),
    ],
)
def test_one_value_for_each_unit_in_the_order_given(make, frozen):
    sample = ssr.Sample.from_bounds(LOWER, UPPER, COUNT, truncated_below=FLOOR)
    lower, upper, floor = (np.repeat(column, COUNT) for column in (LOWER, UPPER, FLOOR))
    chances = np.where(lower == upper, frozen.pdf(lower), frozen.cdf(upper) - frozen.cdf(lower))
    with pm.Model():
        found = ssr.censored_likelihood("test", make(pm.Data("scale", SCALES)), sample).eval()
    assert found == pytest.approx(np.sum(np.log(chances / frozen.sf(floor))), rel=1e-7)


def test_a_vector_of_another_length_is_refused():
    with pm.Model():
        with pytest.raises(ValueError, match="has 3 units"):
            ssr.censored_likelihood("a", ssr.Weibull.dist(2, [1, 2]), [3, 1, 2])
        with pytest.raises(AssertionError, match="SpecifyShape"):
            ssr.censored_likelihood("b", ssr.Weibull.dist(2, pm.Data("scale", np.ones(4))), [3, 1, 2]).eval()
