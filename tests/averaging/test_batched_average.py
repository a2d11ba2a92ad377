"""Averages of a whole batch, as studies use them."""

import numpy as np
import pytest

import ssr_pymc as ssr
from ssr_pymc.averaging.candidates import OpenDesign
from ssr_pymc.averaging.mixture import average_batch
from ssr_pymc.known import as_known
from ssr_pymc.study.identity import describe

STRENGTH = ssr.Known("weibull", alpha=12, beta=100)


def study(**options):
    sides = {"stress": 75.0, "strength": STRENGTH, "stress_scheme": None, "strength_scheme": ssr.schemes.TypeII(15, 10)}
    return ssr.Study(**{**sides, "family": "auto", "methods": "posterior", **options})


@pytest.mark.parametrize(
    "options",
    [{}, {"stress": ssr.Known("gumbel", mu=70, beta=4), "stress_scheme": 12, "family": {"strength": "auto"}}],
)
def test_a_study_gives_what_a_user_would_get_from_the_same_samples(options):
    design = study(methods=[ssr.Method("posterior", draws=8192)], **options)
    found = design.run(2, random_seed=3, progressbar=False).details
    for replication in range(2):
        sides = {"stress": 75.0, **design.samples(replication, 3)}
        families = {"stress": "gumbel"} if options else None
        alone = ssr.average_families(**sides, families=families, random_seed=1, progressbar=False)
        row = found.iloc[replication]
        assert 1 - row["estimate"] == pytest.approx(1 - alone.estimate(), rel=0.03)
        assert 1 - row["lower_bound"] == pytest.approx(alone.failure_bound(), rel=0.04)


def test_each_data_set_has_the_families_that_can_take_its_values():
    rng, load = np.random.default_rng(1), as_known("stress", 0.5)
    rows = ssr.Known("normal", mu=1.5, sigma=1).simulate(ssr.schemes.Complete(10), 12, rng)
    positive = rows.x[:, 0] > 0
    assert 0 < positive.sum() < 12
    mixture = average_batch(OpenDesign([load, None], {"strength": "auto"}).candidates, {1: rows}, 512, rng)
    weibull = mixture.sides[1].weights[:, mixture.candidates.names(1).index("weibull")]
    assert (weibull > 0).tolist() == positive.tolist() and mixture.trusted.all()
    only = OpenDesign([load, None], {"strength": ["weibull", "lognormal"]}).candidates
    assert average_batch(only, {1: rows}, 512, rng).trusted.tolist() == positive.tolist()


def test_an_average_and_a_single_family_are_different_methods_and_checkpoints():
    both = study(family="normal", methods=["posterior", ssr.Method("posterior", family="auto", label="average")])
    assert len(both.engines) == 2 and "auto" in str(both)
    assert describe(study()) != describe(study(family="normal")) != describe(study(fixed={"shape": 12}))


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"methods": "mle"}, "only for the method 'posterior'"),
        ({"methods": ssr.Method("posterior", plug_in=True)}, "`plug_in`"),
        ({"methods": ssr.Method("posterior", sampler="metropolis")}, "Leave out `sampler`"),
        ({"methods": ssr.Method("posterior", chains=2)}, "`chains` means nothing"),
        ({"shared": ["alpha"]}, "takes no `shared`"),
    ],
)
def test_what_an_average_cant_do_is_refused_by_name(options, words):
    with pytest.raises(ValueError, match=words):
        study(**options)
