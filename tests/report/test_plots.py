"""The plots: what they draw is checked against SciPy and closed forms."""

import io
import warnings
from dataclasses import replace
from functools import cache

import matplotlib as mpl
import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from matplotlib.figure import Figure
from scipy import special, stats

import ssr_pymc as ssr
from ssr_pymc import Known, Sample, StressStrength
from ssr_pymc.report.plots import plot_comparison, plot_interference, plot_posterior, plot_probability, plot_survival
from ssr_pymc.report.plots.paper import PAPERS, plotting_positions
from ssr_pymc.report.plots.scales import set_scale

DATA_PLOTS = [plot_interference, plot_survival, plot_probability]
PLOTS = [plot_posterior, *DATA_PLOTS]
STRESS, STRENGTH = np.array([0.4, 0.9, 1.3, 2.0, 2.2, 3.2]), np.array([1.0, 2.5, 3.5, 5.0, 8.0])


def normal(mean, sd, n):
    """A sample that follows its distribution as closely as one can."""
    return Sample(stats.norm(mean, sd).ppf((np.arange(n) + 0.5) / n))


def exact(stress, strength, **options):
    options = {"family": "exponential", "priors": {"lam": "Gamma(0, 0)"}, **options}
    return StressStrength(stress=stress, strength=strength, **options).exact()


def sampled(stress, strength, family="normal"):
    with warnings.catch_warnings():
        # These short runs and thin samples are meant to be doubtful.
        warnings.simplefilter("ignore", ssr.ReliabilityWarning)
        model = StressStrength(stress=stress, strength=strength, family=family)
        return model.sample(250, 300, 2, random_seed=1, progressbar=False)


CASES = {
    "ordinary": lambda: exact(STRESS, STRENGTH),
    "rare": lambda: exact(STRESS, STRENGTH * 1e8),
    "near 0": lambda: exact(STRESS * 1e8, STRENGTH),
    "apart": lambda: sampled(normal(300, 20, 200), normal(460, 20, 200)),
    "partly beyond floats": lambda: sampled(normal(300, 5, 30), normal(570, 5, 30)),
    "beyond floats": lambda: sampled(normal(300, 1, 30), normal(600, 1, 30)),
    "negative": lambda: sampled(normal(-5, 2, 20), normal(0, 2, 20)),
    "no failures": lambda: sampled(normal(300, 20, 20), Sample([], right=[400] * 10)),
    "one number": lambda: sampled(300, normal(400, 20, 20)),
    "known strength": lambda: sampled(normal(300, 20, 20), 330),
    "several": lambda: sampled(
        [stats.gumbel_r(280, 15), Known("normal", mu=290, sigma=20), normal(300, 20, 20)],
        Sample([390, 400], right=[420, 420], left=[350], interval=[(340, 380), (370, 410)]),
    ),
    "threshold": lambda: sampled(STRESS, STRENGTH, "shifted_exponential"),
    "large": lambda: exact(*(stats.expon(0, scale).ppf((np.arange(100_000) + 0.5) / 100_000) for scale in (1, 3))),
}


@cache
def case(name):
    return CASES[name]()


def drawn(plot, subject, **options):
    ax = Figure(figsize=(7, 4.2)).add_subplot()
    assert plot(subject, ax, **options) is ax
    return ax


def find(ax, gid):
    (artist,) = [one for one in ax.get_children() if one.get_gid() == gid]
    return artist


def outline(ax, gid):
    return find(ax, gid).get_paths()[0].vertices.T


def legend(ax):
    return [text.get_text() for text in ax.get_legend().get_texts()]


def svg(ax):
    file = io.StringIO()
    with mpl.rc_context({"svg.fonttype": "none"}):
        ax.figure.savefig(file, format="svg")
    return file.getvalue()


def odds_of_failure(stress, strength):
    """Under priors 1/lam, the ratio of two gamma rates is a scaled F variable."""
    return stats.f(2 * len(strength), 2 * len(stress), scale=np.mean(stress) / np.mean(strength))


@pytest.mark.parametrize("name", CASES)
def test_every_kind_of_model_is_drawn_with_its_data_in_view(name):
    posterior, figure = case(name), Figure(figsize=(14, 12.6), dpi=30)
    axes = figure.subplots(3, 2).ravel()
    for plot, ax in zip(PLOTS, axes, strict=False):
        plot(posterior, ax)
    plot_interference(posterior, axes[4], yscale="log")
    axes[5].remove()
    figure.savefig(io.BytesIO(), format="png")
    ends = np.concatenate([np.r_[one.lower, one.upper] for one in posterior.model.samples.values()])
    ends = ends[np.isfinite(ends)]
    for ax in axes[1:5]:
        assert ax.get_xlim()[0] < ends.min() <= ends.max() < ax.get_xlim()[1]
        assert np.isfinite(ax.get_ylim()).all()
        assert max(len(line.get_xdata()) for line in ax.lines) < 1500
        assert all(any(text.startswith(f"{role}:") for text in legend(ax)) for role in posterior.model.sides)


def test_the_exact_density_is_the_closed_form():
    ax = drawn(plot_posterior, case("ordinary"))
    r, density = (values[1:-1] for values in find(ax, "density").get_data())
    assert ax.get_xscale() == "linear"
    assert density == pytest.approx(odds_of_failure(STRESS, STRENGTH).pdf(1 / r - 1) / r**2, abs=0.01)


@pytest.mark.parametrize(("name", "label"), [("rare", "failure probability 1 - R"), ("near 0", "R = P(")])
def test_a_rare_outcome_has_its_density_per_decade(name, label):
    ax = drawn(plot_posterior, case(name))
    odds = odds_of_failure(STRESS, STRENGTH * 1e8) if name == "rare" else odds_of_failure(STRENGTH, STRESS * 1e8)
    x, density = (values[1:-1] for values in find(ax, "density").get_data())
    assert (ax.get_xscale(), ax.get_xlabel()[: len(label)]) == ("log", label)
    assert density == pytest.approx(odds.pdf(x) * x * np.log(10), abs=0.01)
    assert find(ax, "bound").get_xdata()[0] == pytest.approx(odds.ppf(0.95 if name == "rare" else 0.05), rel=1e-3)
    assert find(ax, "estimate self").get_xdata()[0] == pytest.approx(odds.mean(), rel=1e-3)


@pytest.mark.parametrize("shapes", [(20, 30), (3, 1)])
def test_smoothed_draws_keep_their_shape_and_their_mass_up_to_1(shapes):
    law, base = stats.beta(*shapes), case("negative")
    log_odds = special.logit(law.ppf((np.arange(20_000) + 0.5) / 20_000)).reshape(2, -1)
    links = {name: np.resize(values, log_odds.shape) for name, values in base.trace.links.items()}
    posterior = ssr.Posterior(base.model, replace(base.trace, log_odds=log_odds, links=links))
    ax = drawn(plot_posterior, posterior, losses=["self"])
    r, density = find(ax, "density").get_data()
    assert np.trapezoid(density, r) == pytest.approx(1, abs=0.002)
    assert density == pytest.approx(law.pdf(r), abs=0.06 * density.max())


def test_the_marks_are_the_posteriors_own_figures():
    posterior = case("negative")
    ax = drawn(plot_posterior, posterior, prob=0.8, losses=["linex(-5)"])
    x, _ = outline(ax, "hpd")
    assert (x.min(), x.max()) == pytest.approx(posterior.hpd(0.8))
    assert find(ax, "bound").get_xdata()[0] == posterior.lower_bound(0.8)
    assert find(ax, "estimate linex(-5)").get_xdata()[0] == posterior.estimate("linex(-5)")
    assert find(ax, "equal-tailed").get_xdata() == pytest.approx(posterior.interval(0.8))
    names = [text.split(":")[0] for text in legend(ax)]
    assert names == ["linex(-5)", "80% HPD", "80% equal-tailed", "80% lower bound"]


def test_what_is_too_small_to_draw_is_stated():
    posterior = case("partly beyond floats")
    share = np.mean(posterior.draws("failure_probability") < 1e-300)
    assert 0.05 < share < 0.95
    assert f"{share:.0%} lies further left" in legend(drawn(plot_posterior, posterior))
    assert "1 - R is below 1e-300" in drawn(plot_posterior, case("beyond floats")).texts[0].get_text()


def test_a_linear_scale_keeps_the_digits_of_a_rare_failure():
    ax = drawn(plot_posterior, case("rare"), xscale="linear")
    assert ax.get_xscale() == "linear"
    assert 0 <= ax.get_xlim()[0] < 5e-9 < ax.get_xlim()[1] < 1e-6


def test_survival_bands_are_the_posteriors_quantiles():
    ax, rate = drawn(plot_survival, case("ordinary"), prob=0.8), stats.gamma(len(STRESS), scale=1 / STRESS.sum())
    x, median = find(ax, "curve stress").get_data()
    assert median == pytest.approx(np.exp(-rate.median() * np.maximum(x, 0)), abs=0.015)
    x, y = outline(ax, "band stress")
    at = x[np.argmin(np.abs(x - 1.5))]
    assert (y[x == at].min(), y[x == at].max()) == pytest.approx(np.exp(-at * rate.ppf([0.9, 0.1])), abs=0.02)


def test_the_steps_are_kaplan_meier_and_stop_at_the_last_survivor():
    failures, survivors = [1.0, 2.0, 4.0, 5.0], [2.0, 3.0, 7.0]
    ax = drawn(plot_survival, exact(STRESS, Sample(failures, right=survivors)))
    expected = stats.ecdf(stats.CensoredData(failures, right=survivors)).sf.evaluate
    x, y = find(ax, "steps strength").get_data()
    assert x[1:].tolist() == [*failures, 7]
    assert y == pytest.approx(expected(x))
    assert find(ax, "survivors strength").get_ydata() == pytest.approx(expected(survivors))


def test_intervals_are_boxes_and_the_steps_start_where_left_censoring_ends():
    ax = drawn(plot_survival, sampled(300, Sample(left=[380], interval=[(380, 400), (380, 400), (400, 420)])))
    assert find(ax, "steps strength").get_xydata()[1:4].tolist() == [[380, 0.75], [400, 0.25], [420, 0]]
    assert find(ax, "earliest steps strength").get_xydata()[1:4].tolist() == [[380, 0.75], [380, 0.25], [400, 0]]
    assert find(ax, "steps strength").get_xydata()[0].tolist() == [380, 0.75]
    assert "strength: Turnbull" in legend(ax)


@pytest.mark.parametrize("xscale", ["linear", "log"])
def test_the_hatched_area_is_the_failure_probability(xscale):
    ax = drawn(plot_interference, case("large"), xscale=xscale)
    x, y = outline(ax, "overlap")
    assert abs(np.trapezoid(y, np.log10(x) if xscale == "log" else x)) == pytest.approx(1 / (1 + 3), rel=0.01)


def test_against_a_known_strength_the_stress_is_hatched():
    x, y = outline(drawn(plot_interference, case("known strength")), "overlap")
    assert x[y > 0].min() == 330


def test_the_bar_marks_where_rare_failures_occur():
    # The strength of failing units, for N(300, 20) against N(460, 20).
    x = np.linspace(250, 500, 5001)
    mass = np.cumsum(stats.norm(460, 20).pdf(x) * stats.norm(300, 20).sf(x))
    bar = find(drawn(plot_interference, case("apart")), "overlap range").get_xdata()
    assert bar == pytest.approx(np.interp([0.05, 0.95], mass / mass[-1], x), abs=1.5)


def test_known_curves_have_no_band_and_every_kind_of_unit_has_its_mark():
    ax = drawn(plot_interference, case("several"))
    x, density = find(ax, "curve stress1").get_data()
    assert density == pytest.approx(stats.gumbel_r(280, 15).pdf(x))
    assert {one.get_gid() for one in ax.collections} - {"overlap"} == {"band stress3", "band strength"}
    marks = {"observed": [390, 400], "right-censored": [420], "left-censored": [350]}
    for kind, values in (marks | {"interval-censored": [340, 380, np.nan, 370, 410, np.nan]}).items():
        np.testing.assert_array_equal(find(ax, f"{kind} strength").get_xdata(), values)
    assert "×2" in [text.get_text() for text in ax.texts]
    styles = [find(ax, f"curve {role}")._unscaled_dash_pattern for role in case("several").model.sides]
    assert len(set(map(str, styles))) == 4, "the lines must differ without their colours"


@given(st.integers(1, 30), st.integers(0, 10), st.integers(0, 10))
@settings(derandomize=True, deadline=None, max_examples=30)
def test_failures_of_known_rank_have_hazens_positions(seen, below, above):
    n = below + seen + above
    values, levels = plotting_positions(Sample.doubly_type_ii(np.arange(1.0, seen + 1), n, below + 1))
    assert values[-seen:].tolist() == list(range(1, seen + 1))
    assert levels[-seen:] == pytest.approx((below + np.arange(seen) + 0.5) / n)


@pytest.mark.parametrize(
    ("paper", "law"),
    {
        "weibull": stats.weibull_min(3, scale=5),
        "lognormal": stats.lognorm(0.5, scale=5),
        "loglogistic": stats.fisk(3, scale=5),
        "normal": stats.norm(5, 1),
        "gumbel": stats.gumbel_r(5, 1),
    }.items(),
)
def test_each_paper_makes_its_family_straight(paper, law):
    ax, levels = drawn(plot_probability, case("ordinary"), paper=paper), np.array([0.002, 0.1, 0.5, 0.98])
    x, y = ax.transData.transform(np.column_stack([law.ppf(levels), levels])).T
    assert np.diff(y) / np.diff(x) == pytest.approx((y[1] - y[0]) / (x[1] - x[0]))
    heights = np.array([-2.0, 0, 1, 50])
    assert PAPERS[paper].height(PAPERS[paper].probability(heights)) == pytest.approx(heights)


def test_thinning_keeps_the_extreme_points_and_clear_of_the_legend():
    ax, values = drawn(plot_probability, case("large")), case("large").model.samples["strength"].values
    points = find(ax, "points strength").get_xydata()
    assert points[:5, 0].tolist() == values[:5].tolist()
    assert points[-1].tolist() == pytest.approx([values[-1], 1 - 0.5e-5])
    assert ax.transData.transform(points)[:, 1].max() < ax.get_legend().get_window_extent().y0


def comparison(failures):
    """A table from rows of (1 - R, its lower limit, its upper limit)."""
    q, low, high = np.array(failures, dtype=float).T
    columns = {"estimate": 1 - q, "failure_probability": q, "lower": 1 - high, "upper": 1 - low}
    names = {"method": [f"m{row}" for row in range(len(q))], "loss": "", "interval": "", "note": ""}
    return pd.DataFrame(names | columns | {"failure_lower": low, "failure_upper": high})


def test_the_forest_shows_every_row_in_order_and_clips_nothing():
    ax = drawn(plot_comparison, comparison([[0.3, 0.2, 0.5], [-0.1, np.nan, np.nan], [np.nan] * 3]))
    assert [label.get_text() for label in ax.get_yticklabels()] == ["m0", "m1", "m2"]
    assert ax.yaxis_inverted()
    assert find(ax, "interval 0").get_xdata() == pytest.approx([0.5, 0.8])
    assert find(ax, "estimate 1").get_xdata()[0] == pytest.approx(1.1)
    assert ax.get_xlim()[1] > 1.1
    assert [text.get_text() for text in ax.texts] == ["0.7000", "1.1", "not available", "R"]


def test_the_forest_keeps_digits_that_r_has_lost():
    ax = drawn(plot_comparison, comparison([[1e-20, 1e-21, 1e-19], [2e-20, -1e-20, 5e-20], [0, 0, 0.1]]))
    assert ax.get_xscale() == "log"
    assert find(ax, "interval 0").get_xdata() == pytest.approx([1e-21, 1e-19], rel=1e-9, abs=0)
    assert find(ax, "off 1").get_markerfacecolor() != find(ax, "off 2").get_markerfacecolor() == "white"


def test_the_forest_tells_an_underflow_from_a_true_zero():
    table = comparison([[0, 0, 1e-200], [0, 0, 0.1]]).assign(method=["MLE", "distribution-free"])
    assert [text.get_text() for text in drawn(plot_comparison, table).texts] == ["< 1e-300", "0", "1 - R"]


@given(st.floats(-250, 250), st.floats(-6, 1.5), st.booleans())
@settings(derandomize=True, deadline=None, max_examples=40)
def test_any_range_has_a_few_ticks_that_say_their_values(start, width, log):
    low, high = 10**start, 10 ** (start + 10**width)
    ax = Figure().add_subplot()
    set_scale(ax, "x", log, low, high)
    ticks = {label.get_text(): label.get_position()[0] for label in ax.get_xticklabels()}
    assert 2 <= sum(low <= x <= high for x in ticks.values()) <= 9
    assert [float(text) for text in ticks] == pytest.approx(list(ticks.values()), rel=1e-10, abs=0)


@pytest.mark.parametrize("label", ["$x_1$", "_a", "<script>", r"$\broken{$", "a\x00b"])
def test_users_labels_stay_text(label):
    shown = label.replace("\x00", " ").replace("<", "&lt;").replace(">", "&gt;")
    posterior = exact(Sample(STRESS).named(label), STRENGTH)
    assert f">{shown}</text>" in svg(drawn(plot_survival, posterior, xscale="linear"))
    assert f">{shown}</text>" in svg(drawn(plot_comparison, comparison([[0.3, 0.2, 0.5]]).assign(method=label)))


@pytest.mark.parametrize(
    ("plot", "options", "message"),
    [
        *((plot, {"prob": 95}, "strictly between 0 and 1") for plot in PLOTS),
        (plot_posterior, {"xscale": "logit"}, "Did you mean 'log'"),
        (plot_interference, {"yscale": True}, "Choose from: linear, log"),
        (plot_survival, {"xscale": "log"}, "needs positive values"),
        (plot_probability, {"paper": "weibull"}, "needs positive values"),
        (plot_probability, {"paper": "gumble"}, "Did you mean 'gumbel'"),
    ],
)
def test_bad_options_are_explained(plot, options, message):
    with pytest.raises(ValueError, match=message):
        drawn(plot, case("negative"), **options)


def test_bad_axes_and_tables_are_explained():
    with pytest.raises(ValueError, match="one matplotlib Axes, but is a ndarray"):
        plot_posterior(case("ordinary"), Figure().subplots(2))
    table = comparison([[0.3, 0.2, 0.5]])
    for bad, message in [([], "is a list"), (table.drop(columns="lower"), "lacks lower"), (table[:0], "no rows")]:
        with pytest.raises(ValueError, match=message):
            drawn(plot_comparison, bad)


def test_without_axes_a_plot_opens_one_figure_and_changes_no_setting():
    import matplotlib.pyplot as plt

    plt.close(plt.figure())
    before, figures = dict(mpl.rcParams), len(plt.get_fignums())
    for plot in PLOTS:
        ax = plot(case("ordinary"))
        assert len(plt.get_fignums()) == figures + 1
        plt.close(ax.figure)
    assert dict(mpl.rcParams) == before
