"""`ssr-pymc families`, `ssr-pymc methods` and `ssr-pymc datasets`."""

from ssr_pymc.cli.terminal import say, wrapped
from ssr_pymc.common.display import Table


def families() -> None:
    """List the families, with their parameters."""
    from ssr_pymc.families.names import legend
    from ssr_pymc.families.registry import BUILT_IN

    rows = []
    for name, family in BUILT_IN.items():
        rows += [[name, legend(family)], ["", family.definition]]
    say(Table(["family", "parameters and definition"], rows).text() + "\n")
    say(
        wrapped(
            "F is the cdf, S = 1 - F the survival function, and f the density. `shape` and `scale` stand for a "
            "family's one parameter of that kind. 'inverted(NAME)' is the family of 1/x, and 'exponentiated(NAME)' "
            "has the cdf F^power."
        )
    )


def methods() -> None:
    """List the estimators and the confidence intervals, which --method and study files take by name."""
    from ssr_pymc.classical.intervals import INTERVALS
    from ssr_pymc.estimators.catalogue import catalogue

    estimators = [
        [name + "*" * one.usual, "yes" if one.takes("loss") else "", (one.__doc__ or one.title).splitlines()[0]]
        for name, one in catalogue().items()
    ]
    intervals = [[name + "*" * kind.usual, kind.about] for name, kind in INTERVALS.items()]
    say(Table(["estimator", "takes a loss", "what it is"], estimators).text() + "\n")
    say(Table(["interval of a fit", "what it is"], intervals).text() + "\n")
    say(wrapped("--compare shows those marked *."))


def datasets() -> None:
    """List the built-in data sets, which --stress and --strength take by name."""
    from ssr_pymc.datasets import load, names

    for name in names():
        sample = load(name)
        say(f"{name}\n" + wrapped(f"{sample.label}; {sample.describe()}.\n{sample.source}", indent="  "))
