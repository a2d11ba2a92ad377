"""Our distributions keep their formulas on the way to another process."""

import pickle
import subprocess
import sys
from pathlib import Path

import cloudpickle
import pytensor.tensor as pt
import pytest
from scipy import stats

import ssr_pymc as ssr
from ssr_pymc.families import registry

READER = """
import pickle, sys
import numpy as np, pymc as pm, pytensor

pytensor.config.mode = pytensor.Mode("py", "fast_compile")
np.seterr(all="ignore")
for sent in pickle.load(sys.stdin.buffer):
    distribution, variable, parameters = pickle.loads(sent)
    assert type(variable.owner.op) is distribution.rv_type
    assert pm.draw(variable, random_seed=1) > 0
    print(pm.logp(variable, 1.3).eval(), pm.logcdf(distribution.dist(*parameters), 1.3).eval())
"""


class Derived(ssr.Weibull):
    pass


@pytest.fixture(autouse=True)
def own_families(monkeypatch):
    monkeypatch.setattr(registry, "_defined", {})


def lomax():
    return ssr.define_family("lomax", ["c"], lambda x, c: -c * pt.log1p(x))


def test_classes_and_variables_keep_their_logp_in_a_fresh_process():
    own = lomax()
    cases = [
        (ssr.BurrXII, (2.0, 3.0), stats.burr12(3, 2)),
        (ssr.inverted("gamma"), (2.0, 3.0), stats.invgamma(2, scale=3)),
        (own, (2.0,), stats.lomax(2)),
        (ssr.inverted(own), (2.0,), stats.burr(1, 2)),
    ]
    sent, expected = [], []
    for module in (pickle, cloudpickle):
        for distribution, parameters, frozen in cases:
            sent.append(module.dumps((distribution, distribution.dist(*parameters), parameters)))
            expected += [frozen.logpdf(1.3), frozen.logcdf(1.3)]
    run = subprocess.run(
        [sys.executable, "-c", READER], input=pickle.dumps(sent), capture_output=True, cwd=Path(__file__).parents[2]
    )
    assert run.returncode == 0, run.stderr.decode()
    assert list(map(float, run.stdout.split())) == pytest.approx(expected, rel=1e-10)


@pytest.mark.parametrize("module", [pickle, cloudpickle])
def test_a_class_comes_back_as_itself(module):
    namesake = ssr.define_family("weibull_", ["c"], lambda x, c: -c * x)
    classes = [ssr.Weibull, namesake, lomax(), lomax(), ssr.exponentiated("weibull"), Derived]
    assert len(set(classes)) == len(classes)
    assert [pickle.loads(module.dumps(one)) for one in classes] == classes
