"""Asking a posterior again, where its model isn't a plain one."""

import numpy as np
import pytest

import ssr_pymc as ssr
from ssr_pymc.report.recipe import script

STRESS, STRENGTH = [1, 2, 4, 1.5], [5, 9, 20, 12]


def test_an_exact_posterior_can_be_asked_about_a_known_stress(tmp_path):
    model = ssr.StressStrength(stress=STRESS, strength=STRENGTH, family="exponential", priors={"lam": "Gamma(2, 1)"})
    assert model.exact().given().is_exact
    asked, expected = model.exact().given(stress=3), (47 / 50) ** 6
    assert asked.estimate() == pytest.approx(expected, abs=4 * asked.mcse())
    assert "independent draws of an exact posterior" in repr(asked.summary())
    asked.save(tmp_path / "fit.nc")
    assert ssr.load(tmp_path / "fit.nc").lower_bound() == asked.lower_bound()
    names = {}
    exec(script(asked, asked.quiet_summary()).rpartition("\n")[0], names)
    assert names["posterior"].estimate() == pytest.approx(expected, abs=4 * names["posterior"].mcse())


def test_several_stresses_give_way_to_known_ones():
    options = {"family": "weibull", "shared": ["alpha"], "fixed": {"alpha": 2}}
    posterior = ssr.StressStrength(stress=[ssr.Sample(STRESS)] * 2, strength=STRENGTH, **options).sample(
        random_seed=1, progressbar=False
    )
    assert posterior.given(stress=3).draws() == pytest.approx(np.exp(-((3 / posterior.draws("strength_beta")) ** 2)))
    with pytest.raises(ValueError, match="A new sample needs a new model"):
        posterior.given(stress=[1, 2, 3])


def test_a_stress_that_shares_a_free_parameter_cannot_be_set_aside():
    with pytest.raises(ValueError, match="shares alpha"):
        ssr.StressStrength(stress=STRESS, strength=STRENGTH, family="weibull", shared=["alpha"]).given(stress=3)
