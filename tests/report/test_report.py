"""The report, read back as a browser would read it."""

import base64
import re
import warnings
from functools import cache
from html.parser import HTMLParser
from pathlib import Path
from tempfile import TemporaryDirectory
from xml.etree import ElementTree

import matplotlib as mpl
import matplotlib.pyplot as plt
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import ssr_pymc as ssr
from ssr_pymc import Known, Sample, StressStrength, datasets
from ssr_pymc.families import registry
from ssr_pymc.report import page, recipe
from ssr_pymc.report.page import write_report
from ssr_pymc.schemes import TypeI

STRESS, STRENGTH = [0.4, 0.9, 1.3, 2.0, 2.2, 3.2], [1.0, 2.5, 3.5, 5.0, 8.0]
MARKUP = '<script>alert("x")</script> $x_1$ _a {{ 7*7 }} &amp; 強度'


class Page(HTMLParser):
    """A page's tags, and the text of each section."""

    def __init__(self, path):
        super().__init__()
        self.source, self.tags, self.text, self.code = Path(path).read_text("utf-8"), [], {"head": ""}, []
        self.feed(self.source)

    def handle_starttag(self, tag, attributes):
        self.tags.append((tag, dict(attributes)))
        if tag == "section":
            self.text[dict(attributes)["id"]] = ""
        self.text[next(reversed(self.text))] += "|" if tag == "td" else ""

    def handle_data(self, data):
        self.text[next(reversed(self.text))] += data.replace("\u00a0", " ")
        if self.tags and self.tags[-1][0] == "pre" and data.strip():
            self.code.append(data)

    @property
    def pictures(self):
        sources = [attributes["src"] for tag, attributes in self.tags if tag == "img"]
        return [ElementTree.fromstring(base64.b64decode(source.split(",")[1])) for source in sources]


def report(posterior, **options):
    with TemporaryDirectory() as folder:
        return Page(write_report(posterior, Path(folder, "report.html"), **options))


@pytest.fixture
def no_plots(monkeypatch):
    """Saves the time of drawing, for tests of the text."""
    monkeypatch.setattr(page, "plot_blocks", lambda *_: [])


def exact(stress=STRESS, strength=STRENGTH):
    return StressStrength(stress=stress, strength=strength, family="exponential", priors={"lam": "Gamma(0, 0)"}).exact()


def quietly(function, *arguments, **options):
    with warnings.catch_warnings():
        # The doubts are expected, and the tests look for them in the page.
        warnings.simplefilter("ignore", ssr.ReliabilityWarning)
        return function(*arguments, **options)


@cache
def carbon():
    stress, strength = datasets.load("carbon_20mm_progressive"), datasets.load("carbon_50mm")
    posterior = StressStrength(stress=stress, strength=strength, family="weibull").sample(
        random_seed=7, progressbar=False
    )
    return posterior, report(posterior, prob=0.9, losses=["self", "linex(-2)"])


def test_the_answer_comes_first_and_is_the_summarys():
    posterior, found = carbon()
    assert list(found.text) == [
        "head",
        "answer",
        "plots",
        "checks",
        "data",
        "model",
        "comparison",
        "warnings",
        "repeat",
    ]
    assert posterior.summary(0.9).sentence() in found.text["answer"]
    assert f"at least {posterior.lower_bound(0.9):.4f}, with 90% probability" in found.text["answer"]
    assert f"|linex(-2)|{posterior.estimate('linex(-2)'):.4f}" in found.text["comparison"]
    assert "95%" not in "".join(found.text.values())
    assert "None arose" in found.text["warnings"]


def test_the_data_the_model_and_the_checks_are_all_there():
    posterior, found = carbon()
    for sample in posterior.model.samples.values():
        assert sample.describe() in found.text["data"]
        assert sample.source in found.text["data"]
        assert all(f"{value:g}" in found.text["data"] for value in sample.values)
    assert "|above (right-censored)|19|1.312 (×19)" in found.text["data"]
    for name, prior in posterior.model.priors.items():
        assert (
            f"|{posterior.model.design.label(name)}|{prior} (default)|{np.median(posterior.draws(name)):.2g}"[:-1]
            in found.text["model"]
        )
    assert f"|MLE||{posterior.model.mle().reliability:.4f}" in found.text["comparison"]
    assert "Not available (UMVUE): The UMVUE needs" in found.text["comparison"]
    strength = posterior.model.samples["strength"].values
    distance = stats.kstest(strength, "weibull_min", stats.weibull_min.fit(strength, floc=0)).statistic
    assert float(re.search(r"\|strength\|weibull\|([\d.]+)", found.text["checks"])[1]) == pytest.approx(distance, 1e-3)
    elpd = float(re.search(r"\(elpd\) of (\S+)", found.text["checks"])[1])
    loo = posterior.loo()
    assert elpd == pytest.approx(loo.elpd if hasattr(loo, "elpd") else loo.elpd_loo, abs=0.1)
    assert "Not done" not in found.source


def test_the_page_needs_nothing_else():
    _, found = carbon()
    addresses = [value for _, own in found.tags for name, value in own.items() if name in ("src", "href")]
    assert all(address.startswith(("data:image/svg+xml;", "#")) for address in addresses)
    assert not re.search(r"https?:|url\(|@import|<script|<link", found.source)
    assert len(found.pictures) == 5
    links = [value for one in found.pictures for node in one.iter() for key, value in node.items() if "href" in key]
    assert all(link.startswith("#") for link in links)
    assert len(found.source) < 600_000


def test_users_text_stays_text_and_their_matplotlib_stays_as_it_was():
    posterior = exact(Sample(STRESS).named("$x_1$ <b>強\x01", f"{MARKUP} caf\udce9.csv"))
    with mpl.rc_context({"text.usetex": True, "axes.facecolor": "#123456"}):
        before, figures = dict.copy(mpl.rcParams), plt.get_fignums()
        found = report(posterior, losses="self", title=MARKUP, command=f"ssr-pymc fit {MARKUP}", notes=[MARKUP])
        assert (dict.copy(mpl.rcParams), plt.get_fignums()) == (before, figures)
    assert not {"script", "b"} & {tag for tag, _ in found.tags}
    assert all(MARKUP in found.text[name] for name in ("head", "answer", "data", "warnings", "repeat"))
    assert any(text.startswith("$x_1$ <b>強") for text in found.pictures[-2].itertext())
    assert b"#123456" not in ElementTree.tostring(found.pictures[-1])


@given(st.lists(st.sampled_from(["<b>", "&", "1 - 2.5e-09", " ", "{}", '"', "</span>", "1"])).map("".join))
@settings(derandomize=True, deadline=None, max_examples=50)
def test_keeping_numbers_whole_changes_no_text(text):
    root = ElementTree.fromstring(f"<p>{page._unbroken(text)}</p>")
    assert "".join(root.itertext()) == text
    assert {child.tag for child in root} <= {"span"}


def test_a_rare_failure_keeps_its_digits_and_is_called_an_extrapolation():
    found = report(exact(strength=np.array(STRENGTH) * 1e8), losses="self")
    # The odds of failure are a scaled F variable.
    odds = stats.f(2 * len(STRENGTH), 2 * len(STRESS), scale=np.mean(STRESS) / np.mean(STRENGTH) / 1e8)
    assert f"1 - {odds.mean():.2e}" in found.text["answer"]
    assert f"at most {odds.ppf(0.95):.2e}" in found.text["answer"]
    assert all("extrapolation" in found.text[name] for name in ("answer", "checks", "warnings"))
    assert "The tails" in found.text["plots"]


def test_a_family_that_misfits_is_a_warning_and_given_tables_are_used(no_plots):
    data = {"stress": datasets.load("carbon_20mm"), "strength": datasets.load("carbon_10mm")}
    posterior = exact(**data)
    ranking = ssr.compare_families(**data, families=["exponential", "weibull"], criterion="aic", progressbar=False)
    ranking.attrs["warnings"] = ["The families disagree."]
    table = posterior.compare(losses="self", resamples=123, progressbar=False)
    found = report(posterior, family_ranking=ranking, comparison=table, notes=["The families disagree."])
    assert "R rests on that family" in found.text["warnings"]
    assert found.text["warnings"].count("The families disagree.") == 1
    assert f"|weibull|{ranking.loc['weibull', 'aic']:.1f}" in found.text["checks"]
    assert "123 resamples" in found.text["comparison"]


def test_every_warning_is_shown_and_each_check_that_cant_run_says_why(no_plots):
    model = StressStrength(stress=2.5, strength=Sample([], right=[3] * 8), family="exponential")
    posterior = quietly(model.sample, 20, 100, 2, random_seed=1, progressbar=False)
    found = report(posterior, notes=[f"Note {number}." for number in range(4)])
    assert len(posterior.warnings) >= 2
    assert all(text in found.text["warnings"] for text in [*posterior.warnings, "Note 3."])
    assert posterior.warnings[0] in found.text["answer"]
    assert "Always 2.5" in found.text["data"]
    assert "There is no fit to test" in found.text["checks"]
    assert "Not done. LOO needs at least" in found.text["checks"]


def test_large_samples_make_a_small_page_that_says_what_it_left_out():
    values = stats.expon.ppf((np.arange(100_000) + 0.5) / 100_000)
    found = report(exact(values, 3 * values), losses="self")
    assert "99,976 more distinct entries" in found.text["data"]
    assert found.text["checks"].count("would take long") == 2
    assert "would take long on 200,000 distinct values" in found.text["comparison"]
    assert "stress = ...  # too long to print" in found.text["repeat"]
    assert len(found.source) < 1_500_000


def test_a_saved_fit_whose_family_is_gone_still_gives_its_answer(tmp_path, monkeypatch):
    monkeypatch.setattr(registry, "_defined", {})
    family = ssr.define_family("own", ["rate"], lambda x, rate: -rate * x)
    model = StressStrength(stress=STRESS, strength=STRENGTH, family=family)
    posterior = quietly(model.sample, 200, 200, 2, random_seed=1, progressbar=False)
    posterior.save(tmp_path / "fit.nc")
    registry._defined.clear()
    loaded = quietly(ssr.load, tmp_path / "fit.nc")
    found = report(ssr.Posterior(loaded.model, loaded.trace))
    assert posterior.quiet_summary().sentence() in found.text["answer"]
    assert found.text["plots"].count("Not drawn. This needs the formulas of 'own'") == 3
    assert "# First define your own family 'own'" in found.text["repeat"]


def repeated(code):
    names = {}
    quietly(exec, code, names)
    return names["posterior"]


def test_the_script_in_the_page_repeats_the_run(capsys):
    posterior, found = carbon()
    np.testing.assert_array_equal(repeated(found.code[-1]).draws(), posterior.draws())
    assert posterior.summary(0.9).sentence() in capsys.readouterr().out


@pytest.mark.parametrize(
    "options",
    [
        {"stress": Sample(STRESS).censor(TypeI(6, 2.1)), "strength": Sample.doubly_type_ii(STRENGTH, 9, 2)},
        {
            "stress": [stats.lognorm(0.3, scale=1 / 3), Known("gumbel", mu=1 / 3, beta=0.1), Sample(STRESS)],
            "strength": Sample(STRENGTH, right=[9], left=[0.5], interval=[(2, 3)]),
            "family": {"stress3": "weibull", "strength": "exponential"},
            "fixed": {"stress3_alpha": 1 / 3},
            "priors": {"lam": f"Gamma({1 / 3}, 1)"},
        },
        {"stress": 1 / 3, "strength": Sample.type_ii(STRENGTH, 10**6)},
        {"family": "shifted_exponential", "shared": ["mu"], "penalize_posterior": True},
    ],
)
def test_the_script_rebuilds_every_kind_of_model(options):
    model = StressStrength(**{"stress": STRESS, "strength": STRENGTH, "family": "exponential", **options})
    posterior = quietly(model.sample, 50, 50, 2, "metropolis", progressbar=False)
    again = repeated(recipe.script(posterior, posterior.quiet_summary()))
    np.testing.assert_array_equal(again.draws(), posterior.draws())
    assert [one.scheme for one in again.model.samples.values()] == [one.scheme for one in model.samples.values()]


def test_the_script_repeats_an_exact_posterior():
    posterior = exact()
    assert repeated(recipe.script(posterior, posterior.quiet_summary())).hpd() == posterior.hpd()


def test_a_failure_leaves_the_old_file_and_nothing_else(tmp_path, monkeypatch, no_plots):
    def full_disk(self, *_, **__):
        self.write_bytes(b"<html>")
        raise OSError("No space left on device")

    (path := tmp_path / "report.html").write_text("old")
    monkeypatch.setattr(Path, "write_text", full_disk)
    with pytest.raises(OSError, match="No space"):
        write_report(exact(), path, losses="self")
    assert [(file.name, file.read_text()) for file in tmp_path.iterdir()] == [("report.html", "old")]


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("missing/report.html", {}, "no folder"),
        ("report.html", {"prob": 95}, "strictly between 0 and 1"),
        ("report.html", {"losses": ["slef"]}, "Did you mean 'self'"),
        ("report.html", {"title": 3}, "`title` must be text"),
        ("report.html", {"comparison": True}, "Give the DataFrame"),
        ("report.html", {"family_ranking": ["weibull"]}, "compare_families"),
    ],
)
def test_bad_input_is_refused_and_writes_nothing(tmp_path, name, options, message):
    with pytest.raises(ValueError, match=message):
        write_report(exact(), tmp_path / name, **options)
    assert not list(tmp_path.iterdir())
