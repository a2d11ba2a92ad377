import math
import warnings

import matplotlib.pyplot as plt
import numpy as np
import pytest
from scipy import stats
from scipy.special import logit

import ssr_pymc as ssr
from ssr_pymc.planning.planned_samples import PlannedSamples
from ssr_pymc.planning.premises import read_premises
from ssr_pymc.schemes import Progressive, TypeI, TypeII

NORMAL, WEIBULL = ssr.Known("normal", mu=500, sigma=30), ssr.Known("weibull", shape=18, scale=520)
PILOT = [452, 478, 497, 506, 514, 529, 538, 551]
#: Under these priors the posterior's bound is the exact one, from the F distribution.
EXPONENTIALS = {
    "stress": ssr.Known("exponential", lam=9),
    "strength": ssr.Known("exponential", lam=1),
    "priors": {"lam": "Gamma(0, 0)"},
    "reliability": 0.8,
}


def plan(**options):
    return ssr.plan_test(**{"random_seed": 1, "progressbar": False, "replications": 256, **options})


def posterior(strength, **options):
    model = ssr.StressStrength(**{"stress": 350, "strength": strength, "family": "weibull", **options})
    return model.sample(sampler="importance", random_seed=1, progressbar=False)


def exact_assurance(failures, stress_failures):
    law = stats.f(2 * failures, 2 * stress_failures)
    return law.sf(law.ppf(0.95) * 4 / 9)


def assert_near(table, exact):
    assert (np.abs(table["assurance"] - exact) < 3.5 * table["assurance_se"]).all()


@pytest.fixture(scope="module")
def pilot():
    return posterior(PILOT)


def test_a_normal_strength_follows_the_noncentral_t():
    found = plan(stress=350, strength=NORMAL, reliability=0.9999, replications=2000)
    assert found.n == pytest.approx(44, rel=0.1)
    n = found.table.index.to_numpy()
    needed = stats.nct.ppf(0.95, n - 1, stats.norm.ppf(0.9999) * np.sqrt(n))
    assert_near(found.table, stats.nct.sf(needed, n - 1, 5 * np.sqrt(n)))
    assert found.table["assurance"][found.n - 1] < 0.8 <= found.assurance
    assert found.assurance_se < 0.01
    assert found.wrong_pass == pytest.approx(0.05, abs=3.5 * found.wrong_pass_se)
    assert repr(found).startswith(f"Test {found.n} units to failure.")
    assert found.plot().lines[0].get_ydata().tolist() == found.table["assurance"].tolist()
    plt.close("all")


def test_two_censored_exponentials_follow_the_f_distribution():
    found = plan(**EXPONENTIALS, failure_share=0.5, stress_scheme=lambda n: TypeII(2 * n, n), replications=1024)
    n = found.table.index.to_numpy()
    assert found.table["stress_n"].tolist() == (2 * n).tolist()
    assert_near(found.table, exact_assurance(np.ceil(n / 2), n))


def test_the_cheapest_split_is_as_cheap_as_the_exact_one():
    found = plan(**EXPONENTIALS, costs={"strength": 16, "stress": 1}, replications=1024)
    n, measured = np.meshgrid(np.arange(2, 40), np.arange(2, 200))
    assurances = exact_assurance(n, measured)
    reached = exact_assurance(found.n, found.stress_n)
    assert reached == pytest.approx(0.8, abs=3.5 * found.assurance_se)
    assert found.cost == 16 * found.n + found.stress_n <= 1.05 * (16 * n + measured)[assurances >= reached].min()
    assert len(found.splits) >= 3


def test_fresh_tests_keep_the_promise_of_a_plan_from_a_pilot(pilot):
    found = plan(strength=pilot, reliability=0.99, assurance=0.7, stop=530, include_pilot=True, replications=1024)
    assert found.assurance < found.ceiling == pytest.approx(pilot.chance_above(0.99), abs=0.002)
    rng, count, passes = np.random.default_rng(5), 150, 0
    for draw in rng.choice(4000, count, replace=False):
        shape, scale = (pilot.draws(f"strength_{name}").ravel()[draw] for name in ("alpha", "beta"))
        values = scale * rng.weibull(shape, found.n)
        sample = ssr.Sample([*PILOT, *values[values <= 530]], right=[530] * int(np.sum(values > 530)))
        passes += posterior(sample).lower_bound() >= 0.99
    assert passes / count == pytest.approx(found.assurance, abs=3 * math.sqrt(0.7 * 0.3 * (1 / count + 1 / 1024)))


def test_a_pilots_data_count_as_much_as_new_units():
    # With the rate's posterior Gamma(5, 50), the new exposure over 50 is a beta prime variable.
    earlier = posterior([4, 7, 9, 12, 18], stress=1, family="exponential", priors={"lam": "Gamma(0, 0)"})
    for include in (False, True):
        table = plan(strength=earlier, reliability=0.85, n=8, include_pilot=include, replications=1024).table
        n = table.index.to_numpy()
        exposure = stats.gamma.ppf(0.95, n + 5 * include) / -math.log(0.85) - 50 * include
        assert_near(table, stats.betaprime.sf(exposure / 50, n, 5))


def test_a_pilots_stress_sample_serves_the_final_analysis():
    options = {"family": "exponential", "priors": {"lam": "Gamma(0, 0)"}}
    earlier = posterior([40, 70, 90, 120, 180], stress=[2, 5, 9, 11, 14, 19], **options)
    with pytest.raises(ValueError, match="no data on it"):
        plan(strength=earlier, reliability=0.8)
    table = plan(strength=earlier, reliability=0.8, n=8, include_pilot=True, replications=1024).table
    n = table.index.to_numpy()
    exposure = 4 * stats.f.ppf(0.95, 2 * (n + 5), 12) * (n + 5) * 10 - 500
    assert_near(table, stats.betaprime.sf(exposure / 500, n, 5))


def test_a_system_is_planned_by_its_own_reliability():
    options = {"stress": 350, "strength": WEIBULL, "n": 12}
    series = plan(**options, reliability=0.99**3, system=ssr.System(components=3))
    single = plan(**options, reliability=0.99)
    assert series.assurance == pytest.approx(single.assurance, abs=0.03)
    assert logit(series.table["median_bound"][12]) < logit(single.table["median_bound"][12]) - 1


@pytest.mark.parametrize("where", ["jobs", pytest.param("dask", marks=pytest.mark.slow)])
def test_a_seed_repeats_on_any_workers(where):
    options = {"stress": 350, "strength": NORMAL, "reliability": 0.99, "replications": 300}
    here = plan(**options).to_dict()
    if where == "jobs":
        assert plan(**options, n_jobs=2).to_dict() == here != plan(**options, random_seed=2).to_dict()
        return
    distributed = pytest.importorskip("distributed")
    local = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "protocol": "tcp"}
    with distributed.LocalCluster(n_workers=1, threads_per_worker=1, **local) as cluster:
        assert plan(**options, client=cluster.scheduler_address).to_dict() == here


def test_failed_analyses_count_as_not_showing_the_target():
    guess = ssr.Known("normal", mu=10, sigma=5)
    found = plan(stress=0.01, strength=guess, family="weibull", reliability=0.5, n=20, replications=512)
    negative = 1 - stats.norm.cdf(2) ** 20
    assert found.table["failed"][20] / 512 == pytest.approx(negative, abs=0.07)
    assert found.assurance == 1 - found.table["failed"][20] / 512
    assert "they count as not showing the target" in repr(found)


def test_a_wrong_family_and_too_few_failures_are_doubted():
    with pytest.warns(ssr.ReliabilityWarning, match="just misses the target passes"):
        plan(stress=350, strength=WEIBULL, family="lognormal", reliability=0.999, n=30)
    with pytest.warns(ssr.ReliabilityWarning, match="fewer than 2 units fail"):
        plan(stress=350, strength=WEIBULL, reliability=0.9, scheme=TypeI(1, 450), n=20)


def test_a_scheme_that_needs_some_units_starts_from_those():
    found = plan(stress=350, strength=NORMAL, reliability=0.9, scheme=lambda n: TypeII(n, 10))
    assert found.scheme == TypeII(10, 10)


def test_a_target_beyond_reach_is_refused_with_the_most_that_can_be_shown(pilot):
    with pytest.raises(ssr.NotApplicableError, match=r"R is 1 - 2.87e-07, which is the most"):
        plan(stress=350, strength=NORMAL, reliability=1 - 1e-8)
    with pytest.raises(ssr.NotApplicableError, match=rf"is R ≥ {str(pilot.lower_bound(0.8))[:5]}"):
        plan(strength=pilot, reliability=0.9999)
    with pytest.raises(ssr.NotApplicableError, match="up to 60 units, with 4 measurements") as refusal:
        plan(**EXPONENTIALS, stress_scheme=4, max_n=60)
    law = stats.f(120, 8)
    odds = 9 * law.ppf(0.2) / law.ppf(0.95)
    assert float(str(refusal.value).split("is R ≥ ")[1][:5]) == pytest.approx(odds / (1 + odds), abs=0.02)


def test_a_pilot_with_covariates_is_planned_at_its_condition():
    temperatures = np.repeat([20, 60, 100], 4)
    values = np.array([PILOT[1::2]] * 3).ravel() * np.exp(-0.002 * (temperatures - 100))
    sample = ssr.Sample(values).with_columns(conditions={"temp": temperatures})
    hot = posterior(sample, at={"temp": 100})
    found = [plan(strength=one, reliability=0.999, n=10) for one in (hot, hot.given(at={"temp": 20}))]
    assert found[0].assurance < found[1].assurance - 0.2
    with pytest.raises(ssr.NotApplicableError, match="can't be combined with covariates"):
        plan(strength=hot, reliability=0.99, include_pilot=True)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"strength": PILOT}, "or an earlier posterior"),
        ({"stress": None}, "`stress` is missing"),
        ({"include_pilot": True}, "needs a pilot"),
        ({"stress_scheme": 20}, "can't be sampled"),
        ({"scheme": TypeII(4, 2), "stop": 500}, "Keep one"),
        ({"scheme": Progressive([1, 2])}, "function of n"),
        ({"scheme": lambda n: n}, "Give one of `ssr.schemes`"),
        ({"scheme": lambda n: TypeII(n, 50), "max_n": 20}, "can't be run with 20 units"),
        ({"failure_share": 50}, "at most 1"),
        ({"stress": NORMAL, "costs": {"strength": 1}}, "one unit of each"),
        ({"stress": NORMAL, "costs": {"strength": 1, "stress": 0}}, "must be positive"),
        ({"stress": NORMAL, "costs": {"strength": 1, "stress": 1}, "stress_scheme": 9}, "no split"),
        ({"assurance": 80}, "between 0 and 1"),
        ({"priors": {"rate": "Gamma(1, 1)"}}, "rate"),
    ],
)
def test_refusals(options, message):
    with pytest.raises(ValueError, match=message):
        plan(**{"stress": 350, "strength": WEIBULL, "reliability": 0.99, **options})


def test_an_average_over_families_is_planned_as_a_study_runs_it():
    families, options = ["weibull", "lognormal"], {"stress": 350, "strength": WEIBULL}
    found = plan(**options, family=families, reliability=0.995, n=10, replications=512)
    study = ssr.Study(**options, stress_scheme=None, strength_scheme=10, family=families, methods="posterior")
    shown = np.mean(study.run(512, 2, progressbar=False).details["lower_bound"] >= 0.995)
    assert found.assurance == pytest.approx(shown, abs=3 * math.sqrt(2) * found.assurance_se)
    assert "an average of weibull, lognormal" in repr(found)


def test_an_averaged_pilot_draws_each_truth_from_one_of_its_families():
    options = {"stress": 350, "strength": PILOT, "families": ["weibull", "lognormal"]}
    average = ssr.average_families(**options, random_seed=1, progressbar=False)
    found = plan(strength=average, reliability=0.999, n=4, include_pilot=True, replications=100)
    assert found.ceiling == pytest.approx(average.chance_above(0.999))
    assert "an average of weibull, lognormal" in repr(found)
    # The share of simulated units below a load is the mean of 1 - R there.
    premises = read_premises(None, average, None, {}, False, False)
    places = premises.belief.drawn(20_000, np.random.default_rng(1))
    samples = PlannedSamples(premises.belief.example, (None, TypeI(5, 450)), belief=premises.belief, places=places)
    expected = average.given(stress=450).estimate(of="failure_probability")
    assert samples.rows(1, 0, 20_000)[1].failures.mean() / 5 == pytest.approx(expected, abs=0.004)


def test_a_pilot_with_batches_is_refused():
    lots = ssr.Sample([*PILOT, 470, 510, 520, 540]).with_columns(batch=list("abcd") * 3)
    with warnings.catch_warnings(action="ignore", category=ssr.ReliabilityWarning):
        earlier = ssr.StressStrength(stress=350, strength=lots, family="normal").sample(
            50, 50, 2, "metropolis", 1, False
        )
    with pytest.raises(ssr.NotApplicableError, match="a pilot with batches"):
        plan(strength=earlier, reliability=0.9)
