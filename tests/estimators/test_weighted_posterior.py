"""Studies by importance sampling, against the exact posteriors of the same samples."""

import numpy as np
import pytest

import ssr_pymc as ssr
from ssr_pymc.bayes import importance

COLUMNS = ["estimate", "lower", "upper", "lower_bound"]


def details(methods, failures=6, rate=3.0, count=12):
    scheme = ssr.schemes.TypeII(8, failures)
    study = ssr.Study(
        stress=ssr.Known("exponential", lam=rate),
        strength=ssr.Known("exponential", lam=1),
        stress_scheme=scheme,
        strength_scheme=scheme,
        priors={"lam": "Gamma(0, 0)"},
        methods=methods,
    )
    table = study.run(count, random_seed=1, progressbar=False).details
    return [table.loc[method.label] for method in methods]


def both(**options):
    return [ssr.Method("exact", **options), ssr.Method("posterior", sampler="importance", **options)]


@pytest.mark.parametrize(
    "options", [{}, {"loss": "weighted", "interval": "equal_tailed"}, {"loss": "linex(0.5)", "plug_in": True}]
)
def test_each_replication_agrees_with_its_exact_posterior(options):
    exact, weighed = details(both(**options))
    assert weighed["estimate"].to_numpy() == pytest.approx(exact["estimate"].to_numpy(), abs=2e-3)
    assert weighed[COLUMNS].to_numpy() == pytest.approx(exact[COLUMNS].to_numpy(), abs=0.02)


def test_an_estimate_that_does_not_exist_is_counted_as_failed():
    with pytest.warns(ssr.ReliabilityWarning, match="3 of 3 replications have no estimate"):
        exact, weighed = details(both(loss="quadratic"), failures=2, count=3)
    assert np.isnan([exact["estimate"], weighed["estimate"]]).all()


@pytest.mark.parametrize("most_untrusted", [1024, 4096])
def test_untrusted_replications_get_more_points_and_then_metropolis(monkeypatch, most_untrusted):
    _, before = details(both())

    def every_other_too_large(weights):
        return (np.arange(len(weights)) % 2) * (weights.shape[1] <= most_untrusted)

    monkeypatch.setattr(importance, "pareto_k", every_other_too_large)
    exact, after = details(both())
    assert list(after["estimate"] == before["estimate"]) == [True, False] * 6
    errors = np.abs(after["estimate"] - exact["estimate"])
    assert errors.max() < (2e-4 if most_untrusted == 1024 else 0.02)


@pytest.mark.parametrize(("sizes", "message"), [({"draws": 1000}, "Use 1024"), ({"chains": 2}, "runs no chains")])
def test_sizes_that_it_cannot_use_are_refused(sizes, message):
    with pytest.raises(ValueError, match=message):
        ssr.Method("posterior", sampler="importance", **sizes)
