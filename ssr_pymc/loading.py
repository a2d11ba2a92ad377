"""Opening a saved fit as the objects that users hold."""

from os import PathLike

from ssr_pymc.family_average import AveragedPosterior
from ssr_pymc.io.saved import read_any
from ssr_pymc.posterior import Posterior
from ssr_pymc.stress_strength import StressStrength


def load(path: str | PathLike[str]) -> Posterior | AveragedPosterior:
    """The posterior that `save` wrote, of one family or an average, with its model and data. No code is run."""
    model, trace, average = read_any(path, build=StressStrength)
    posterior = Posterior(model, trace)
    return AveragedPosterior(model.sides, average, posterior) if average else posterior
