"""`ssr-pymc families` and `ssr-pymc datasets`."""

from ssr_pymc.cli.terminal import say, wrapped
from ssr_pymc.common.display import Table


def families() -> None:
    """List the families, with their parameters."""
    from ssr_pymc.families.registry import BUILT_IN

    rows = [[name, ", ".join(family.names), family.definition] for name, family in sorted(BUILT_IN.items())]
    say(Table(["family", "parameters", "definition"], rows).text() + "\n")
    say(wrapped("F is the cdf, S = 1 - F the survival function, and f the density."))


def datasets() -> None:
    """List the built-in data sets, which --stress and --strength take by name."""
    from ssr_pymc.datasets import load, names

    for name in names():
        sample = load(name)
        say(f"{name}\n" + wrapped(f"{sample.label}; {sample.describe()}.\n{sample.source}", indent="  "))
