"""Our R-hat and effective sample sizes are ArviZ's, and a fit doesn't wait for ArviZ."""

import subprocess
import sys

import numpy as np
import pytest
from scipy.signal import lfilter

from ssr_pymc.bayes.mixing import convergence
from ssr_pymc.common.compat import arviz, is_arviz_1


@pytest.mark.parametrize("length", [4, 5, 7, 10, 13, 50, 333, 1000])
def test_convergence_is_arvizs(length):
    az, rng = arviz(), np.random.default_rng(length)
    tails = {"prob": (0.05, 0.95)} if is_arviz_1() else {}
    for _ in range(40):
        chains = rng.integers(1, 5)
        draws = lfilter([1], [1, -rng.choice([-0.7, 0, 0.5, 0.99])], rng.standard_t(4, (chains, length)))
        draws = draws * rng.lognormal(0, rng.choice([0, 1]), (chains, 1)) + rng.normal(0, 0.3, (chains, 1))
        # Rejected moves make ties.
        draws = np.round(draws * 4) if length > 10 and rng.random() < 0.3 else draws
        two = draws if chains > 1 else draws[:, : length // 2 * 2].reshape(2, -1)
        with np.errstate(all="ignore"):
            expected = az.rhat(two), az.ess(draws, method="bulk"), az.ess(draws, method="tail", **tails)
        np.testing.assert_allclose(convergence(draws), expected, rtol=1e-9)


WITHOUT_ARVIZ = """
import sys, ssr_pymc as ssr

posterior = ssr.StressStrength(stress=1.5, strength=[2.4, 3.1, 1.8, 3.9], family="weibull").sample(random_seed=1)
posterior.summary()
assert posterior.settings.backend == "fast" and not {"arviz", "matplotlib"} & set(sys.modules)
assert sys.modules["nutpie.sample"].arviz.from_dict is sys.modules["arviz"].from_dict
"""


@pytest.mark.skipif(not is_arviz_1(), reason="The nutpie of ArviZ 0.23 loads it for its annotations")
def test_sampling_leaves_arviz_unloaded_until_nutpie_needs_it():
    subprocess.run([sys.executable, "-c", WITHOUT_ARVIZ], check=True)
