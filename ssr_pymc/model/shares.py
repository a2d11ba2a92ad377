"""The share of variance between batches, as a parameter; and what a result says about batches."""

from collections.abc import Sequence

import numpy as np

from ssr_pymc.censoring.rows import Rows
from ssr_pymc.common.validation import Array
from ssr_pymc.families.base import Guide, Parameter
from ssr_pymc.interference.system import System
from ssr_pymc.model.priors import named_prior

BATCH_SHARE = Parameter("batch_share", "share", lambda *_: Guide(0.3, 1.0, 1.0), 0.0, 1.0)
DEFAULT_SHARE_PRIOR = named_prior("Uniform", 0, 1)


def checked_share(share: float) -> float:
    """A user's value of the share. It may be 0, for batches that don't differ."""
    if not 0 <= share < 1:
        raise ValueError(f"`batch_share` must be at least 0 and below 1, but is {share:g}. For 25%, give 0.25.")
    return share


def batch_sizes(rows: Rows) -> tuple[Array, Array]:
    """For each data set: the failures in an average batch, and the share of each covariate's variance within them."""
    batches, units = int(rows.batch.max()) + 1, rows.row_units
    within = np.ones(rows.covariates.shape[::2])
    for item, place in np.ndindex(within.shape):
        batch, column = rows.batch[item].astype(int), rows.covariates[item, :, place]
        means = np.bincount(batch, units[item] * column) / np.maximum(np.bincount(batch, units[item]), 1)
        whole = column - np.average(column, weights=units[item])
        within[item, place] = units[item] @ (column - means[batch]) ** 2 / (units[item] @ whole**2)
    return np.maximum(rows.events / batches, 1), within


def new_batch_notes(roles: Sequence[str], system: System) -> list[str]:
    """Which R is meant, when the samples of these roles come in batches."""
    notes = []
    if "strength" in roles:
        shared = " The components of one system share their batch." * (system.components > 1)
        notes.append(f"R is for a unit from a new batch.{shared}")
    if stresses := [role for role in roles if role != "strength"]:
        notes.append(f"Each load of {' and of '.join(f'the {role}' for role in stresses)} is from a new batch.")
    return notes
