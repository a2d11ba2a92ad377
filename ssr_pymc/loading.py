"""Opening a saved fit as the objects that users hold."""

from os import PathLike

from ssr_pymc.io.saved import read
from ssr_pymc.posterior import Posterior
from ssr_pymc.stress_strength import StressStrength


def load(path: str | PathLike[str]) -> Posterior:
    """The posterior that `Posterior.save` wrote, with its model and data. No code is run."""
    return Posterior(*read(path, build=StressStrength))
