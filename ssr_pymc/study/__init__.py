"""Simulation studies: how estimators of R behave on samples from a known truth."""

from ssr_pymc.study.grid import StudyGrid
from ssr_pymc.study.method import Method
from ssr_pymc.study.result import StudyResult
from ssr_pymc.study.study import Study
from ssr_pymc.study.unlike_runs import TestMatrix

__all__ = ["Method", "Study", "StudyGrid", "StudyResult", "TestMatrix"]
