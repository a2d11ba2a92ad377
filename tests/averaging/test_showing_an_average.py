"""An average's plots, report and saved file."""

import html
import re
from pathlib import Path

import numpy as np
import pytest
from matplotlib.figure import Figure

import ssr_pymc as ssr

DATA = Path(__file__).parents[1] / "data"
STRENGTHS = ssr.datasets.load("carbon_50mm")


@pytest.fixture(scope="module")
def average():
    options = {"families": ["weibull", "normal", "lognormal"], "system": ssr.System(components=2)}
    return ssr.average_families(stress=1.2, strength=STRENGTHS, random_seed=1, progressbar=False, **options)


def drawn(ax, gid):
    return next(artist for artist in ax.get_children() if artist.get_gid() == gid)


def test_the_plot_of_the_weights_shows_each_bound_and_weight(average):
    ax, table = average.plot_weights(Figure().add_subplot(), xscale="log"), average.by_family().loc["strength"]
    assert [label.get_text() for label in ax.get_yticklabels()] == list(table.index)
    dots = [drawn(ax, f"bound {place}") for place in range(3)]
    assert [dot.get_offsets()[0, 0] for dot in dots] == pytest.approx(table["failure_bound"].tolist())
    areas = np.array([dot.get_sizes()[0] for dot in dots])
    assert areas / areas.sum() == pytest.approx(table["weight"].to_numpy())
    assert drawn(ax, "average").get_xdata()[0] == pytest.approx(average.failure_bound())


def test_the_fitted_curve_is_the_median_of_the_whole_mixture(average):
    x, curve = drawn(average.plot_probability(Figure().add_subplot()), "curve strength").get_data()
    place = np.searchsorted(x, 1.3)
    alone = average.given(stress=x[place], system=ssr.System())
    assert curve[place] == pytest.approx(alone.failure_bound(0.5), rel=0.06)


def test_the_report_says_what_is_averaged_and_its_script_repeats_the_run(average, tmp_path, capsys):
    page = html.unescape(average.report(tmp_path / "average.html", target=0.9).read_text("utf-8"))
    assert "These figures are averaged over 3 families" in page and "assume the family" not in page
    assert "the heaviest family alone" in page and "Not d" not in page
    names = {}
    exec(re.search(r"import ssr_pymc as ssr.*?print\(.*?\)\)", page, re.DOTALL)[0], names)
    assert names["posterior"].failure_bound() == average.failure_bound()


def test_a_saved_average_gives_the_same_answers(average, tmp_path):
    average.save(tmp_path / "average.nc")
    loaded = ssr.load(tmp_path / "average.nc")
    assert loaded.summary().to_dict() == average.summary().to_dict()
    assert np.array_equal(loaded.idata["posterior"]["R"], average.draws())
    assert loaded.given(stress=1.0).failure_bound() == average.given(stress=1.0).failure_bound()


def test_a_users_family_is_a_candidate_and_its_saved_results_outlast_it(tmp_path, monkeypatch):
    monkeypatch.setattr("ssr_pymc.families.registry._defined", defined := {})
    mine = ssr.define_family("my_weibull", ["k", "c"], log_survival=lambda x, k, c: -((x / c) ** k))
    found = ssr.average_families(
        stress=1.2, strength=STRENGTHS, families=[mine, "weibull"], random_seed=1, progressbar=False
    )
    assert found.weights["strength"].tolist() == pytest.approx([0.5, 0.5])
    found.save(tmp_path / "mine.nc")
    defined.clear()
    loaded = ssr.load(tmp_path / "mine.nc")
    assert loaded.summary().failure_bound == found.failure_bound()
    with pytest.raises(ssr.NotApplicableError, match="formulas of 'my_weibull'"):
        loaded.given(stress=1.0)


def test_the_stored_example_opens():
    """It is the average over normal and gumbel of the strengths 5, 6, 7, 9 and 10, against a load of 3."""
    loaded = ssr.load(DATA / "saved_format2_average.nc")
    options = {"families": ["normal", "gumbel"], "random_seed": 2, "progressbar": False}
    fresh = ssr.average_families(stress=3, strength=[5, 6, 7, 9, 10], **options)
    assert loaded.weights.to_numpy() == pytest.approx(fresh.weights.to_numpy())
    assert loaded.failure_bound() == pytest.approx(fresh.failure_bound(), abs=4 * loaded.quiet_summary().bound_mcse)
    assert loaded.given(stress=4).lower_bound() < loaded.lower_bound()
