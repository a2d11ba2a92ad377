"""nutpie on C functions of our own, through a class that is no part of its public interface."""

import ctypes
import sys
from collections.abc import Callable, Sequence
from dataclasses import fields
from importlib import import_module
from inspect import signature
from types import SimpleNamespace
from typing import Any

import numpy as np

from ssr_pymc.common.compat import arviz
from ssr_pymc.common.deferring import deferring
from ssr_pymc.common.validation import Array

#: The statistics that are kept: ArviZ's name for each, and nutpie's.
_STATISTICS = {
    "diverging": "diverging",
    "energy": "energy",
    "lp": "logp",
    "step_size": "step_size",
    "tree_depth": "depth",
    "n_steps": "n_steps",
    "acceptance_rate": "mean_tree_accept",
}
_DOUBLES = ctypes.POINTER(ctypes.c_double)
_DENSITY = ctypes.CFUNCTYPE(ctypes.c_int64, ctypes.c_int64, _DOUBLES, _DOUBLES, _DOUBLES, _DOUBLES)
_COPY = ctypes.CFUNCTYPE(ctypes.c_int64, ctypes.c_int64, ctypes.c_int64, _DOUBLES, _DOUBLES, _DOUBLES)
_TRIAL_MEAN, _FATAL = 7.0, -1


class _Trial:
    """A normal density in Python, which touches no memory unless it is called as it expects."""

    size = 1

    def __init__(self) -> None:
        self._functions = {"density": _DENSITY(self._density), "copy": _COPY(self._copy)}

    def address(self, name: str) -> int | None:
        return ctypes.cast(self._functions[name], ctypes.c_void_p).value

    @staticmethod
    def _density(size: int, draw: Any, gradient: Any, value: Any, data: Any) -> int:
        if size != 1:
            return _FATAL
        gradient[0] = data[0] - draw[0]
        value[0] = -gradient[0] * gradient[0] / 2
        return 0

    @staticmethod
    def _copy(size: int, width: int, draw: Any, out: Any, data: Any) -> int:
        if (size, width) != (1, 1):
            return _FATAL
        out[0] = draw[0]
        return 0


def import_nutpie() -> Any:
    """nutpie, without waiting for ArviZ, which it imports only to convert its draws, which we take raw."""
    if "nutpie" not in sys.modules:
        with deferring("arviz", arviz):
            import_module("nutpie")
    return import_module("nutpie")


def why_no_nutpie() -> str | None:
    """Why `run_nutpie` can't be used, as a clause; None if a short trial of it gives the right answer."""
    try:
        nutpie = import_nutpie()
    except (ImportError, OSError) as error:
        return f"nutpie can't be imported ({error})"
    changed = f"nutpie {getattr(nutpie, '__version__', '')} has changed the class through which it is called"
    start, mean = (lambda _: np.array([_TRIAL_MEAN + 1])), np.array([_TRIAL_MEAN])
    try:
        draws, statistics = run_nutpie(_Trial(), mean, start, None, draws=2, tune=2, chains=1, seed=1, cores=1)
        is_right = np.allclose(statistics["lp"], -((draws[..., 0] - _TRIAL_MEAN) ** 2) / 2)
    except KeyboardInterrupt:
        raise
    except BaseException:  # A panic in Rust is no `Exception`.
        return changed
    return None if is_right else changed


def run_nutpie(
    compiled: Any,
    data: Array,
    start: Callable[[int], Array],
    progress: Callable[[float], None] | None,
    **settings: Any,
) -> tuple[Array, dict[str, Array]]:
    """Run nutpie on C functions such as a `RowSum`'s, and return the draws and statistics after tuning."""
    import_nutpie()
    from nutpie.compile_pymc import CompiledPyMCModel

    size, counted = compiled.size, np.r_[0.0, data]
    # The class was made for PyMC's compiled models, but samples any C function of the same signature.
    given = {
        "compiled_logp_func": SimpleNamespace(address=compiled.address("density"), owner=compiled),
        "compiled_expand_func": SimpleNamespace(address=compiled.address("copy")),
        "initial_point_func": start,
        "user_data": counted[1:],
        "n_expanded": size,
        "shape_info": (["draw"], [slice(0, size)], [(size,)]),
        "_n_dim": size,
        "_shapes": {"draw": (size,)},
    }
    model = CompiledPyMCModel(**{field.name: given.get(field.name) for field in fields(CompiledPyMCModel)})
    total = settings["chains"] * (settings["draws"] + settings["tune"])
    return _sample(model, "draw", progress and (lambda: progress(min(counted[0] / total, 1.0))), settings)


def sample_compiled(
    model: Any, progress: Callable[[float], None] | None, **settings: Any
) -> tuple[Array, dict[str, Array]]:
    """The same for a model from `nutpie.compile_pymc_model`. The draws are on the transformed scale."""
    done, total = [0], settings["chains"] * (settings["draws"] + settings["tune"])

    def count(chains: Sequence[Any]) -> None:
        done[0] = sum(chain.finished_draws for chain in chains)

    settings["store_unconstrained"] = True
    if "progress_callback" in signature(import_nutpie().sample).parameters:
        settings["progress_callback"] = count
    return _sample(model, "unconstrained_draw", progress and (lambda: progress(done[0] / total)), settings)


def _sample(
    model: Any, variable: str, waiting: Callable[[], None] | None, settings: dict[str, Any]
) -> tuple[Array, dict[str, Array]]:
    sampler = import_nutpie().sample(model, progress_bar=False, return_raw_trace=True, blocking=False, **settings)
    try:
        while True:
            try:
                draw_tables, statistic_tables = sampler.wait(timeout=0.1).get_arrow_trace()
                break
            except TimeoutError:
                if waiting is not None:
                    waiting()
    except KeyboardInterrupt:
        # Left to itself, nutpie would return the unfinished chains as if they were a result.
        sampler.cancel()
        raise

    def column(tables: Sequence[Any], name: str) -> Array:
        import pyarrow

        arrays = (pyarrow.array(table.column(name))[settings["tune"] :] for table in tables)
        return np.stack([(array.flatten() if name == variable else array).to_numpy(False) for array in arrays])

    tables = draw_tables if variable in draw_tables[0].column_names else statistic_tables
    draws = column(tables, variable).reshape(settings["chains"], settings["draws"], -1)
    return draws, {ours: column(statistic_tables, theirs) for ours, theirs in _STATISTICS.items()}
