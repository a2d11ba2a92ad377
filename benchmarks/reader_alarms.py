"""How often the reader's last check doubts a clean table, and how often it finds a fault that was put in.

Run: python benchmarks/reader_alarms.py [tables for each law, default 600]
"""

import sys
import tempfile
import warnings
from collections import Counter
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
from numpy.random import Generator

import ssr_pymc as ssr

SIZES = (4, 5, 6, 8, 10, 12, 18, 30, 60, 200)
LAWS = {
    "normal, CV 5%": lambda rng, n: rng.normal(440, 22, n),
    "normal, about 0": lambda rng, n: rng.normal(0, 3, n),
    "Weibull, shape 10": lambda rng, n: 400 * rng.weibull(10, n),
    "Weibull, shape 0.5": lambda rng, n: 300 * rng.weibull(0.5, n),
    "exponential": lambda rng, n: rng.exponential(50, n),
    "lognormal, sigma 2": lambda rng, n: rng.lognormal(5, 2, n),
    "Pareto, index 1": lambda rng, n: 10 * (1 + rng.pareto(1, n)),
    "Student, 3 degrees": lambda rng, n: 100 + 5 * rng.standard_t(3, n),
}
#: Columns that have nothing to do with the values.
INNOCENT = {
    "specimen": lambda rng, n: [f"A{row + 1}" for row in range(n)],
    "lot": lambda rng, n: [f"L{1 + 3 * row // n}" for row in range(n)],
    "batch": lambda rng, n: rng.integers(1, 6, n),
    "operator": lambda rng, n: rng.choice(["Kim", "Lee"], n),
    "oven": lambda rng, n: rng.choice(["north", "south", "west"], n),
    "width": lambda rng, n: rng.normal(12.5, 0.05, n).round(2),
    "humidity": lambda rng, n: rng.normal(50, 4, n).round(1),
    "date": lambda rng, n: [f"2024-05-{day:02}" for day in np.sort(rng.integers(1, 9, n))],
    "note": lambda rng, n: rng.choice(["", "photographed"], n, p=[0.9, 0.1]),
}


def rounded(rng: Generator, values: np.ndarray) -> np.ndarray:
    """Written with 2, 3, 4 or 8 digits for a middling value."""
    decimals = int(rng.choice([2, 3, 4, 8])) - 1 - int(np.log10(np.median(np.abs(values))) // 1)
    return values.round(decimals)


def clean_table(rng: Generator, law: Callable[[Generator, int], np.ndarray]) -> dict[str, Any]:
    """Columns by heading: a third of the tables are sorted, and a quarter censored."""
    size = int(rng.choice(SIZES))
    values = rounded(rng, law(rng, size))
    columns = {"value": np.sort(values) if rng.random() < 1 / 3 else values}
    if rng.random() < 1 / 4:
        stops = np.quantile(values, 0.7, method="lower") if rng.random() < 0.5 else rng.permutation(values)
        columns = {"value": np.minimum(values, stops), "failed": (values <= stops).astype(int)}
    # In a sorted table, a lot or a date that runs down the rows would truly go with the values.
    order = rng.permutation(size) if np.all(np.diff(columns["value"]) >= 0) else np.arange(size)
    for name in rng.choice(list(INNOCENT), rng.integers(0, 5), replace=False):
        columns[str(name)] = np.asarray(INNOCENT[name](rng, size))[order]
    return columns


def alarm(columns: dict[str, Any], path: Path) -> Exception | None:
    """The first warning or error that reading the table gives, or None."""
    rows = zip(*columns.values(), strict=True)
    path.write_text("\n".join([",".join(columns), *(",".join(map(str, row)) for row in rows)]))
    with warnings.catch_warnings():
        warnings.simplefilter("error", ssr.ReliabilityWarning)
        try:
            ssr.read_sample(path, value="value")
        except (ValueError, ssr.ReliabilityWarning) as doubt:
            return doubt
    return None


def faulty_tables(rng: Generator) -> dict[str, dict[str, Any]]:
    """Eighteen strengths with a CV of 5%, and one fault."""
    values = rng.normal(440, 22, 18).round(1)
    mean, spread, lots = values.mean(), values.std(ddof=1), np.repeat([0, 1, 2], 6)
    return {
        "a mean, with two decimals": {"value": [*values, round(mean, 2)]},
        "a mean and a spread, rounded like the data": {"value": [*values, round(mean, 1), round(spread, 1)]},
        "a sum": {"value": [*values, round(values.sum(), 1)]},
        "-999": {"value": rng.permutation([*values, -999])},
        "a value ten times too large": {"value": np.r_[10 * values[0], values[1:]]},
        "a value ten times too small": {"value": np.r_[values[0] / 10, values[1:]]},
        "three lots, two standard deviations apart": {"value": values + 44 * lots, "lot": lots + 1},
    }


def main(tables: int) -> None:
    rng = np.random.default_rng(1)
    with tempfile.TemporaryDirectory() as folder:
        path, total, stops = Path(folder, "table.csv"), 0, 0
        print(f"False alarms in {tables:,} clean tables for each law")
        for name, law in LAWS.items():
            doubts = [doubt for _ in range(tables) if (doubt := alarm(clean_table(rng, law), path))]
            total, stops = total + len(doubts), stops + sum(isinstance(doubt, ValueError) for doubt in doubts)
            print(f"  {name:22}{len(doubts) / tables:7.2%}")
        print(f"  {'all':22}{total / tables / len(LAWS):7.2%}, and {stops / tables / len(LAWS):.2%} were stopped")
        found: Counter[str] = Counter()
        for _ in range(200):
            found.update({name: alarm(columns, path) is not None for name, columns in faulty_tables(rng).items()})
        print("Faults found, in 200 tables each")
        for name, times in found.items():
            print(f"  {name:45}{times / 200:5.0%}")


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 600)
