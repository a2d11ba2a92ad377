"""Draw the pictures in this folder: `python docs/images/make_images.py`."""

from pathlib import Path

from matplotlib.figure import Figure
from PIL import Image

import ssr_pymc as ssr


def panels() -> Figure:
    """A wide figure of two plots."""
    figure = Figure(figsize=(12, 3.9), layout="constrained")
    figure.subplots(1, 2, gridspec_kw={"wspace": 0.06})
    return figure


def save(figure: Figure, name: str) -> None:
    """Write a PNG with a palette, which takes a third of the space."""
    path = Path(__file__).with_name(name)
    figure.savefig(path, dpi=120)
    with Image.open(path) as image:
        small = image.convert("RGB").quantize(256, Image.Quantize.MAXCOVERAGE, dither=Image.Dither.NONE)
    small.save(path, optimize=True)


def draw_weights() -> None:
    """The picture of an average over families."""
    average = ssr.average_families(
        stress=1.0, strength=ssr.datasets.load("carbon_50mm"), random_seed=1, progressbar=False
    )
    figure = Figure(figsize=(7, 2.9), layout="constrained")
    average.plot_weights(figure.add_subplot())
    save(figure, "weights.png")


def draw_margin() -> None:
    """The bracket of models/bracket_verdict.toml."""
    tests = Path(__file__).parents[2] / "models" / "data" / "simulated_bracket_tests.csv"
    bracket = ssr.average_families(
        stress=ssr.Known("gumbel", mu=300, beta=15),
        strength=ssr.read_sample(tests, value="Strength (MPa)"),
        system=ssr.System(loads=100),
        random_seed=1,
        progressbar=False,
    )
    figure = Figure(figsize=(7, 3.6), layout="constrained")
    bracket.plot_margin(figure.add_subplot(), target=0.999)
    save(figure, "margin.png")


def main() -> None:
    draw_margin()
    carbon = ssr.StressStrength(
        stress=ssr.datasets.load("carbon_20mm_progressive"),
        strength=ssr.datasets.load("carbon_50mm"),
        family="exponential_power",
    ).sample(random_seed=1, progressbar=False)

    figure = panels()
    carbon.plot_interference(figure.axes[0], xlabel="strength (GPa) of fibres: 20 mm as stress, 50 mm as strength")
    carbon.plot(figure.axes[1])
    save(figure, "carbon.png")

    figure = panels()
    carbon.plot_survival(figure.axes[0])
    carbon.plot_probability(figure.axes[1])
    save(figure, "fit.png")

    figure = Figure(figsize=(7, 3.2), layout="constrained")
    ssr.plot_comparison(carbon.compare(losses=["self", "quadratic"]).dropna(subset="estimate"), figure.add_subplot())
    save(figure, "comparison.png")

    rare = ssr.StressStrength(
        stress=ssr.Known("normal", mu=300, sigma=20).draw(40, random_seed=1),
        strength=ssr.Known("normal", mu=510, sigma=25).draw(30, random_seed=2),
        family="normal",
    ).sample(random_seed=1, progressbar=False)
    figure = panels()
    rare.plot_interference(figure.axes[0], yscale="log", xlabel="stress and strength (MPa), simulated")
    rare.plot(figure.axes[1])
    save(figure, "rare.png")

    draw_weights()


if __name__ == "__main__":
    main()
