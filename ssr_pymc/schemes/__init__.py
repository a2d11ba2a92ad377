"""Censoring schemes: how a test is run. Files and saved fits know every scheme that is named here."""

from ssr_pymc.censoring.hybrid import AdaptiveProgressive, GeneralizedHybrid, HybridI, HybridII, ProgressiveHybrid
from ssr_pymc.censoring.inspections import Inspections
from ssr_pymc.censoring.ranked_units import FirstFailure, LowerRecords, RankedSet, UnbalancedRankedSet, UpperRecords
from ssr_pymc.censoring.schemes import (
    BinomialRemovals,
    Complete,
    DoublyTypeII,
    Progressive,
    Scheme,
    TypeI,
    TypeII,
    UniformRemovals,
)
from ssr_pymc.schemes.random_censoring import RandomCensoring

__all__ = [
    "AdaptiveProgressive",
    "BinomialRemovals",
    "Complete",
    "DoublyTypeII",
    "FirstFailure",
    "GeneralizedHybrid",
    "HybridI",
    "HybridII",
    "Inspections",
    "LowerRecords",
    "Progressive",
    "ProgressiveHybrid",
    "RandomCensoring",
    "RankedSet",
    "Scheme",
    "TypeI",
    "TypeII",
    "UnbalancedRankedSet",
    "UniformRemovals",
    "UpperRecords",
]
