"""Censoring schemes: how a test is run."""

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

__all__ = [
    "BinomialRemovals",
    "Complete",
    "DoublyTypeII",
    "Progressive",
    "Scheme",
    "TypeI",
    "TypeII",
    "UniformRemovals",
]
