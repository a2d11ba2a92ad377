"""The study that users hold."""

from os import PathLike
from typing import Any

from ssr_pymc.common.validation import Seed
from ssr_pymc.study.execution import execute
from ssr_pymc.study.plan import Plan
from ssr_pymc.study.result import StudyResult


class Study(Plan):
    """A simulation study: samples are drawn from a known truth, and every method estimates R from the same ones.

    Parameters
    ----------
    stress, strength : Known, frozen SciPy distribution or number
        The truth. With a list of stresses, the strength must beat them all.
    stress_scheme, strength_scheme : Scheme, int or None
        How each side is tested; a number is a complete sample. With None, that side is known to the
        estimators and isn't sampled. Several stresses take one scheme for all, or a list.
    methods : list of str or Method
        "mle", "penalized_mle", "umvue" or "bootstrap"; or "lindley", "posterior", "gibbs" or "exact" with a
        loss, as in "posterior:linex(1)".
    family : str, distribution class or dict, optional
        The family to fit, if it isn't the true one.
    shared, fixed, priors, penalize_posterior
        As for `StressStrength`.
    system : System, optional
        How the part is used. The true R and every estimate are the system's; the samples are of single units and loads.
    prob : float
        The level of the intervals and of the lower bounds.

    Examples
    --------
    >>> from ssr_pymc import Known, schemes
    >>> study = Study(
    ...     stress=Known("exponential", lam=3),
    ...     strength=Known("exponential", lam=1),
    ...     stress_scheme=schemes.TypeII(20, 10),
    ...     strength_scheme=schemes.Complete(10),
    ...     methods=["mle", "umvue"],
    ... )
    >>> study.run(replications=4000, random_seed=1, progressbar=False).table["mean"].round(2).to_dict()
    {'mle': 0.74, 'umvue': 0.75}
    """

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
        """Run the study.

        Parameters
        ----------
        replications : int
        random_seed : int, optional
            The same seed gives the same table on any number of workers. Without one, a fresh seed is chosen
            and recorded, or the checkpoint's is taken.
        n_jobs : int
            Processes on this machine; -1 is one for each core.
        client : distributed.Client or str, optional
            A Dask client, or its scheduler's address.
        checkpoint : path, optional
            A folder that keeps the finished batches. Run again with it to resume.
        progressbar : bool
        """
        return execute((), {(): self}, replications, random_seed, n_jobs, client, checkpoint, progressbar)
