"""Several studies that make one table."""

from collections.abc import Mapping, Sequence
from os import PathLike
from typing import Any

from ssr_pymc.common.display import Card, Displayed, Table, format_probability
from ssr_pymc.common.validation import Seed, is_number
from ssr_pymc.study.execution import execute
from ssr_pymc.study.result import StudyResult
from ssr_pymc.study.scores import COLUMNS
from ssr_pymc.study.study import Study
from ssr_pymc.study.truth import system_notes

#: The result's own columns and levels.
_TAKEN = {"method", "replication", *COLUMNS}


class StudyGrid(Displayed):
    """Studies that run together, on one set of workers and with one seed.

    Parameters
    ----------
    studies : dict
        Each `Study` under its label: text or a number, or a tuple with one for each axis.
    axes : str or list of str
        The names of what varies, which head the table's first columns.

    Examples
    --------
    >>> from ssr_pymc import Known
    >>> truth = {"stress": Known("exponential", lam=3), "strength": Known("exponential", lam=1)}
    >>> grid = StudyGrid({n: Study(**truth, stress_scheme=n, strength_scheme=n) for n in (10, 40)}, axes="n")
    >>> grid.run(replications=2000, random_seed=1, progressbar=False).table["mse"].round(3).to_dict()
    {(10, 'mle'): 0.007, (40, 'mle'): 0.002}
    """

    def __init__(self, studies: Mapping[Any, Study], axes: str | Sequence[str] = "study") -> None:
        self.axes = check_axes([axes] if isinstance(axes, str) else list(axes))
        if (
            not isinstance(studies, Mapping)
            or not studies
            or not all(isinstance(one, Study) for one in studies.values())
        ):
            raise ValueError("`studies` must be a dict that holds at least one `Study`, each under its label.")
        self.studies = {key if isinstance(key, tuple) else (key,): study for key, study in studies.items()}
        for key in self.studies:
            if len(key) != len(self.axes) or not all(isinstance(part, str) or is_number(part) for part in key):
                raise ValueError(
                    f"The label {key!r} doesn't fit the axes {self.axes!r}. Give some text or a number for each axis."
                )

    def run(
        self,
        replications: int = 1000,
        random_seed: Seed = None,
        n_jobs: int = 1,
        *,
        client: Any = None,
        checkpoint: str | PathLike[str] | None = None,
        progressbar: bool = True,
    ) -> StudyResult:
        """Run every study, as `Study.run` does. Each gives the rows that it would give alone with this seed."""
        return execute(self.axes, self.studies, replications, random_seed, n_jobs, client, checkpoint, progressbar)

    def card(self) -> Card:
        rows = [
            [*map(str, key), format_probability(study.reliability, study.failure_probability), ", ".join(study.labels)]
            for key, study in self.studies.items()
        ]
        lead = f"A grid of {len(rows):,} simulation {'study' if len(rows) == 1 else 'studies'}."
        notes = system_notes(self.axes, {key: study.system for key, study in self.studies.items()})
        return Card(lead, [Table([*self.axes, "true R", "methods"], rows)], notes)


def check_axes(names: Sequence[Any]) -> tuple[str, ...]:
    """The names of a grid's axes, if the table can use them."""
    for name in names:
        if not isinstance(name, str) or not name.strip() or name in _TAKEN or names.count(name) > 1:
            raise ValueError(f"{name!r} can't name an axis: it must be text that names no other axis or column.")
    return tuple(names)
