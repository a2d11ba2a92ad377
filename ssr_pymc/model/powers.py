"""Models whose only free parameters are powers of one known baseline, such as Burr XII with b fixed."""

import numpy as np

from ssr_pymc.common.validation import Array
from ssr_pymc.errors import NotApplicableError
from ssr_pymc.families.base import Power
from ssr_pymc.model.design import Design
from ssr_pymc.model.problem import Problem


def common_power(design: Design, method: str) -> Power:
    """The power that is free and separate on every side, all else being fixed and equal; or why `method` can't run."""
    design.require_plain(method)
    family = design.families[-1]
    if len(design.fitted) < len(design.roles):
        raise NotApplicableError(f"{method} needs a sample on every side.")
    if len(set(design.families)) > 1 or family.power is None:
        raise NotApplicableError(
            f"{method} needs the same family on every side, one that is a power of a known baseline, such as "
            "exponential, or burr12 with b fixed."
        )
    baseline = [name for name in family.names if name != family.power.parameter]
    if any(slot.own_name in baseline for slot in design.slots) or not all(map(design.is_equal, baseline)):
        raise NotApplicableError(f"{method} needs {' and '.join(baseline)} fixed, and equal on every side.")
    if len(design.slots) < len(design.roles):
        raise NotApplicableError(f"{method} needs {family.power.parameter} free and separate on every side.")
    return family.power


def exposure(problem: Problem, role: int) -> Array:
    """T, where a role's likelihood falls as exp(-power × T). Its other parameters must be fixed."""
    rows, power = problem.rows[role], problem.design.families[role].power
    assert power is not None
    baseline = problem.design.distributions([0.0] * problem.size)[role]
    if power.of == "survival":
        tail, parts = baseline.log_survival, [(rows.x, rows.failed + rows.survived), (rows.lower, rows.interval_count)]
        parts += [(rows.floor, -rows.row_units)] if rows.floor.size else []
    else:
        tail = baseline.log_cdf
        parts = [(rows.x, rows.failed), (rows.left, rows.left_count), (rows.upper, rows.interval_count)]
    return -np.sum([np.sum(np.where(count != 0, tail(x), 0) * count, axis=1) for x, count in parts], axis=0)
