import codecs
import os

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import ssr_pymc as ssr
from ssr_pymc.cli.overrides import apply_flags
from ssr_pymc.io import toml_file
from ssr_pymc.io.analysis import read_analysis
from ssr_pymc.io.analysis_format import Analysis
from ssr_pymc.io.analysis_sources import parse_known, read_sides
from ssr_pymc.io.atomic import check_output, replacing

#: Every key of format 1. Later releases must go on reading this text as it is.
FORMAT_1 = """
format_version = 1
title = "Prüfung"

[data]
decimal = ","
where = { lot = "A" }

[[stress]]
file = "data/loads.csv"
value = "peak"
where = { rig = [1, 2] }
n = 9
family = "gumbel"

[[stress]]
known = 350

[[stress]]
known = "normal(mu=300, sigma=2e1)"

[strength]
dataset = "aircon_12"

[model]
family = "auto"
candidates = ["weibull", "gamma"]
criterion = "aic"
shared = ["beta"]
fixed = { strength_alpha = 2 }
priors = { beta = "Gamma(1, 1)", stress1_mu = "Flat" }
penalize_posterior = true

[sampling]
sampler = "nuts"
draws = 500
tune = 300
chains = 2
seed = 5
target_accept = 0.9

[results]
losses = ["self", "linex(-1)"]
prob = 0.9
plug_in = true
compare = true
"""


@pytest.fixture
def read(tmp_path):
    (tmp_path / "data").mkdir()
    (tmp_path / "data/loads.csv").write_text("lot;rig;peak\nA;1;1,312\nA;2;2,5\nA;3;4\nB;1;7\n")

    def read(text):
        path = tmp_path / "a.toml"
        path.write_bytes(text.encode() if isinstance(text, str) else text)
        return read_analysis(path)

    return read


def test_format_1_is_read_with_paths_relative_to_the_file(read):
    analysis = read(FORMAT_1)
    sides = read_sides(analysis)
    assert sides["stress1"] == ssr.Sample.type_ii([1.312, 2.5], 9)
    assert sides["stress2"].parameters == {"value": 350}
    assert sides["stress3"].parameters == {"mu": 300, "sigma": 20}
    assert sides["strength"] == ssr.datasets.load("aircon_12")
    assert (analysis.model.fixed, analysis.sampling.seed, analysis.results.prob) == ({"strength_alpha": 2}, 5, 0.9)


@pytest.mark.parametrize(
    "content",
    [codecs.BOM_UTF8 + FORMAT_1.encode(), FORMAT_1.encode("utf-16"), FORMAT_1.replace("\n", "\r\n").encode()],
    ids=["mark", "utf-16", "crlf"],
)
def test_files_saved_on_windows(read, content):
    assert read(content) == read(FORMAT_1)


def test_short_forms(read, tmp_path):
    analysis = read('stress = ["data/loads.csv", 350, "gumbel(mu=3, beta=1)"]\nstrength = "aircon_12"')
    assert [side.model_dump(exclude_none=True) for side in analysis.sides] == [
        {"file": str(tmp_path / "data/loads.csv")},
        {"known": 350},
        {"known": "gumbel(mu=3, beta=1)"},
        {"dataset": "aircon_12"},
    ]


def test_both_roles_in_one_file_with_options_of_their_own(read):
    text = 'stress = "B"\n[strength]\nname = "A"\nwhere = { rig = [2, 3] }\nn = 5\n'
    sides = read_sides(read(text + '[data]\nfile = "data/loads.csv"\ngroup = "lot"\nvalue = "peak"'))
    assert sides == {"stress": ssr.Sample([7]), "strength": ssr.Sample.type_ii([2.5, 4], 5)}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("[modle]", "Unknown key 'modle'. Did you mean 'model'"),
        ("[model]\nprior = {}", "In `model`: Unknown key 'prior'. Did you mean 'priors'"),
        ("[strength]\nvalues = 1", "In `strength`: Unknown key 'values'. Did you mean 'value'"),
        ("[stress]\nflie = 'x'", "In `stress`: Unknown key 'flie'. Did you mean 'file'"),
        ("[[stress]]\n[[stress]]\nflie = 'x'", "In `stress[2]`: Unknown key 'flie'"),
        ("[sampling]\nrandom_seed = 1", "Did you mean 'seed'"),
        ("family = 'weibull'", "belongs under [model]"),
        ("[sampling]\ndraws = '5'", "`sampling.draws` must be a whole number, but is '5'"),
        ("[sampling]\ndraws = true", "must be a whole number"),
        ("[model]\nfixed = { b = true }", "`model.fixed.b` must be a number"),
        ("[model]\nshared = 'alpha'", "must be a list"),
        ("[model]\ncriterion = 'bic'", "'loo' or 'aic'"),
        ("[model]\nfamily = weibull", "line 2"),
        ("[sampling]\r\nseed =\xa01\r\n", r"in 'seed =\xa01'"),
        ('[stress]\nfile = "C:\\Users\\x.csv"', "single quotes"),
        ("[stress]\nfile = 'x'\nknown = 3", "`file` and `known` were both given"),
        ("stress = [1.5, 2.5]", "list of numbers"),
        ("stress = []", "at least 1 item"),
        ("stress = 'absent.csv'", "no such file"),
        ("format_version = 2\nstress = 'absent.csv'\n[systems]", "Upgrade ssr-pymc"),
        ("x = " + "[" * 5000, "nested"),
        ("title = 'Prüfung'".encode("cp1252"), "Save it as UTF-8"),
    ],
    ids=lambda value: str(value)[:30],
)
def test_a_bad_file_is_refused_by_name_and_key(read, text, message):
    with pytest.raises(ValueError, match=r"^a\.toml") as raised:
        read(text)
    assert message in str(raised.value)


def test_a_huge_file_is_refused(read, monkeypatch):
    monkeypatch.setattr(toml_file, "MAX_TOML_BYTES", 100)
    with pytest.raises(ValueError, match="limit is 100"):
        read(FORMAT_1)


KEYS = st.sampled_from(
    ["stress", "strength", "data", "model", "fixed", "file", "known", "where", "format_version", "x"]
)
VALUES = st.recursive(
    st.booleans() | st.integers() | st.floats() | st.text(max_size=3),
    lambda inner: st.lists(inner, max_size=2) | st.dictionaries(KEYS, inner, max_size=2),
    max_leaves=4,
)


@settings(derandomize=True, deadline=None, max_examples=200)
@given(st.dictionaries(KEYS, VALUES, max_size=2))
def test_any_content_gives_an_analysis_or_one_line(entries):
    try:
        assert isinstance(toml_file.validated(Analysis, entries, "a.toml"), Analysis)
    except ValueError as error:
        assert type(error) is ValueError and str(error).startswith("a.toml: ") and "\n" not in str(error)


@settings(derandomize=True, deadline=None, max_examples=50)
@given(st.floats(allow_nan=False, allow_infinity=False), st.floats(1e-300, 1e300))
def test_a_known_distribution_keeps_every_digit(mu, sigma):
    known = parse_known("stress", f" Normal( sigma = {sigma!r},mu={mu!r})")
    assert known.parameters == {"mu": mu, "sigma": sigma}


def overridden(analysis, **flags):
    apply_flags(analysis, flags)
    return analysis


def test_no_flag_changes_nothing(read):
    assert overridden(read(FORMAT_1)) == read(FORMAT_1)


def test_a_flag_for_both_roles_beats_the_files_key_for_one(read):
    analysis = overridden(read(FORMAT_1), n=["12"], where=["RIG=3"], seed=0, plug_in=False, losses=["self, weighted"])
    assert read_sides(analysis)["stress1"] == ssr.Sample.type_ii([4], 12)
    assert (analysis.sampling.seed, analysis.sampling.draws) == (0, 500)
    assert (analysis.results.plug_in, analysis.results.losses) == (False, ["self", "weighted"])


def test_a_new_file_does_not_inherit_the_old_ones_options(read, tmp_path):
    (new := tmp_path / "new.csv").write_text("x\n1\n2\n")
    analysis = read("stress = 3\n[strength]\nfile = 'data/loads.csv'\nn = 30\nfamily = 'gamma'")
    with pytest.warns(ssr.ReliabilityWarning, match=r"own strength data \(n\)"):
        overridden(analysis, strength=[str(new)])
    assert (read_sides(analysis)["strength"].n, analysis.strength.family) == (2, "gamma")


def test_a_bare_name_in_a_flag_replaces_the_files_full_names(read):
    model = overridden(read(FORMAT_1), priors=["alpha=Gamma(2, 1)"], fixed=["mu=3"], shared=[""]).model
    assert (model.fixed, model.priors, model.shared) == ({"mu": 3}, {"beta": "Gamma(1, 1)", "alpha": "Gamma(2, 1)"}, [])


def test_priors_written_for_another_family_are_pointed_out(read):
    with pytest.warns(ssr.ReliabilityWarning, match="--default-priors"):
        overridden(read(FORMAT_1), family=["weibull"])
    analysis = overridden(read(FORMAT_1), family=["weibull"], default_priors=True)
    assert (analysis.stress[0].family, analysis.model.priors, analysis.model.candidates) == (None, {}, None)


def test_a_switch_in_the_file_can_be_turned_off(read):
    assert overridden(read(FORMAT_1), no_penalize_posterior=False).model.penalize_posterior is True
    assert overridden(read(FORMAT_1), no_penalize_posterior=True).model.penalize_posterior is False


def test_another_sampler_drops_the_settings_that_it_lacks(read):
    sampling = overridden(read(FORMAT_1), exact=True).sampling
    assert sampling.model_dump(exclude_none=True) == {"sampler": "exact", "draws": 500, "seed": 5}


def test_replacing_keeps_a_link_and_the_files_mode(tmp_path):
    target, link = tmp_path / "target", tmp_path / "link"
    target.write_text("old")
    target.chmod(0o640)
    link.symlink_to(target)
    with replacing(link) as temporary:
        temporary.write_text("new")
        assert target.read_text() == "old"
    assert (link.is_symlink(), target.read_text(), target.stat().st_mode & 0o777) == (True, "new", 0o640)


def test_only_an_ordinary_file_is_replaced(tmp_path):
    os.mkfifo(tmp_path / "pipe")
    with pytest.raises(ValueError, match="not an ordinary file"):
        check_output(tmp_path / "pipe")
