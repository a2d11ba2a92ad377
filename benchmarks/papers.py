"""Run the five papers' studies, and set our figures beside the printed ones in docs/paper-studies.md.

Usage: python benchmarks/papers.py [--checkpoints FOLDER] [--jobs N] [--replications N] [NAME ...]

A NAME is a file in models/studies, without its suffix. Each table goes between that name's two markers in the page.
"""

import argparse
import math
import re
import time
from pathlib import Path

import pandas as pd

import ssr_pymc as ssr

ROOT = Path(__file__).parents[1]
PAGE, STUDIES = ROOT / "docs" / "paper-studies.md", ROOT / "models" / "studies"
PRINTED = pd.read_csv(Path(__file__).with_name("papers_printed.csv"), dtype=str)
#: A figure differs if it is further than this many standard errors from ours, beyond its own rounding.
ERRORS = 3
#: An MSE whose standard error is more than this share of it rests on a few wild estimates, and can confirm nothing.
ROUGH = 0.15
FAULTS = {"failed": "failed", "outside": "lie outside [0, 1]", "unconverged": "didn't converge"}


def compare(row: pd.Series, quantity: str, printed: str, share: float) -> tuple[str, bool]:
    """A table's cell, and whether the two figures agree. `share` is our replications over the paper's."""
    # The paper's own Monte Carlo error is taken to be ours, at its number of replications.
    error = row["bias_se" if quantity == "mean" else f"{quantity}_se"] * math.sqrt(1 + share)
    agree = abs(row[quantity] - float(printed)) <= ERRORS * error + 0.5 * 10 ** -len(printed.partition(".")[2])
    if quantity == "mse" and row["mse_se"] > ROUGH * row["mse"]:
        return f"*{row[quantity]:.5f}* / {printed}", False
    digits = 5 if quantity == "mse" else 4
    shown = printed if len(printed.partition(".")[2]) <= digits else f"{float(printed):.{digits}f}"
    return f"{row[quantity]:.{digits}f} / {shown if agree else f'**{shown}**'}", agree


def section(name: str, result: ssr.StudyResult, planned: int) -> str:
    """One file's figures, in Markdown."""
    figures = PRINTED[PRINTED["file"] == name]
    columns = list(dict.fromkeys(zip(figures["method"], figures["quantity"], strict=True)))
    cells, agreements = {}, []
    for _, study, method, quantity, printed in figures.itertuples(index=False):
        row = result.table.loc[*study.split(" | "), method]
        cells[study, method, quantity], agree = compare(row, quantity, printed, result.replications / planned)
        agreements.append(agree)
    header = [*result.axes, *(f"{method}: {quantity.replace('mse', 'MSE')}" for method, quantity in columns)]
    lines = [header, ["---"] * len(header)]
    for key in dict.fromkeys(result.table.index.droplevel("method").to_frame().itertuples(index=False, name=None)):
        own = [cells.get((" | ".join(key), *column), "") for column in columns]
        if any(own):
            lines.append([*key, *own])
    table = result.table.groupby(level="method", sort=False)[list(FAULTS)].sum()
    total = result.replications * len(result.table) // len(table)
    faults = [f"{table[column].max():,} {text}" for column, text in FAULTS.items() if table[column].any()]
    counts = (
        f"Of any method's {total:,} estimates, at most {' and '.join(faults)}." if faults else "No estimate failed."
    )
    lead = f"{result.replications:,} replications. {sum(agreements)} of {len(agreements)} figures agree. {counts}"
    return "\n".join([lead, "", *(f"| {' | '.join(line)} |" for line in lines)])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", default=sorted(path.stem for path in STUDIES.glob("*.toml")))
    parser.add_argument("--checkpoints", type=Path)
    parser.add_argument("--jobs", type=int, default=1)
    parser.add_argument("--replications", type=int)
    arguments = parser.parse_args()
    for name in arguments.names:
        start, study = time.process_time(), ssr.read_study(STUDIES / f"{name}.toml")
        checkpoint = arguments.checkpoints and arguments.checkpoints / name
        result = study.run(arguments.replications, n_jobs=arguments.jobs, checkpoint=checkpoint, progressbar=False)
        text, marked = section(name, result, study.replications), rf"(<!-- {name} -->\n).*?(<!-- end -->)"
        page, found = re.subn(marked, rf"\g<1>{text}\n\g<2>", PAGE.read_text(encoding="utf-8"), count=1, flags=re.S)
        if not found:
            raise SystemExit(f"{PAGE.name} has no markers for {name}.")
        PAGE.write_text(page, encoding="utf-8")
        print(f"{name}: {time.process_time() - start:.0f} s of CPU here. {text.splitlines()[0]}", flush=True)


if __name__ == "__main__":
    main()
