"""The papers' data sets. Each sample names its origin in `.source`."""

from importlib.resources import files

import numpy as np

from ssr_pymc.censoring.sample import Sample
from ssr_pymc.errors import unknown

__all__ = ["load", "names"]

_FIBRES = "Single carbon fibres, gauge length {} mm: Bader and Priest (1982), as printed by {}."
_AIRCRAFT = "{} times between air-conditioning failures: Proschan (1963), as printed by Mokhlis et al. (2021)."
_STRENGTH, _HOURS = "strength (GPa)", "time between failures (hours)"
_CATALOGUE = {
    "carbon_10mm": (_STRENGTH, _FIBRES.format(10, "Hassan (2018)")),
    "carbon_20mm": (_STRENGTH, _FIBRES.format(20, "Hassan (2018) and Akdam et al. (2017)")),
    "carbon_20mm_progressive": (_STRENGTH, _FIBRES.format(20, "Akdam et al. (2017), who censored them")),
    "carbon_50mm": (_STRENGTH, _FIBRES.format(50, "Akdam et al. (2017)")),
    "aircon_30": (_HOURS, _AIRCRAFT.format(30)),
    "aircon_12": (_HOURS, _AIRCRAFT.format(12)),
}


def names() -> list[str]:
    """The names that `load` takes."""
    return list(_CATALOGUE)


def load(name: str) -> Sample:
    """One of the papers' data sets.

    Examples
    --------
    >>> load("carbon_20mm_progressive").describe()
    '69 units: 50 failed, 19 right-censored'
    """
    if name not in _CATALOGUE:
        raise unknown("data set", name, _CATALOGUE)
    lines = files(__name__).joinpath(f"{name}.csv").read_text(encoding="utf-8").splitlines()
    values, *removals = np.loadtxt(lines, delimiter=",", skiprows=1, ndmin=2).T
    sample = Sample.progressive(values, removals[0]) if removals else Sample(values)
    return sample.named(*_CATALOGUE[name])
