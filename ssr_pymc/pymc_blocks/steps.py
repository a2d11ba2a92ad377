"""`pm.sample` on a model that is compiled once for each structure.

Chains run one after another in this process, so nothing is forked or pickled, and no C compiler is called.
"""

import threading
import warnings
from collections.abc import Callable, Hashable, Iterator, Mapping
from contextlib import contextmanager, suppress
from copy import deepcopy
from functools import cached_property
from typing import Any

import numpy as np
import pymc as pm
import pytensor

from ssr_pymc.common.nutpie_bridge import import_nutpie, sample_compiled
from ssr_pymc.common.validation import Array
from ssr_pymc.model.problem import Problem
from ssr_pymc.pymc_blocks.model import build_pymc_model, structure_of
from ssr_pymc.symbolic import why_no_machine_code

#: The statistics that are kept of each sampler: ArviZ's name for each, and PyMC's.
_NUTS_STATISTICS = {
    "diverging": "diverging",
    "energy": "energy",
    "lp": "model_logp",
    "step_size": "step_size",
    "tree_depth": "depth",
    "n_steps": "tree_size",
    "acceptance_rate": "mean_tree_accept",
}
_METROPOLIS_STATISTICS = {"acceptance_rate": "accepted"}
_MOST_KEPT = 32
#: A kept model holds one data set at a time.
_IN_USE = threading.RLock()
_kept: dict[Hashable, "Reusable"] = {}


class Reusable:
    """A PyMC model without R, and what has been compiled of it."""

    def __init__(self, model: pm.Model, has_machine_code: bool) -> None:
        self.model = model
        # Draws are read on the transformed scale. PyMC must still record something, and this costs nothing.
        self._recorded = pm.Deterministic("nothing", model["guides"][0], model=model)
        # Fused operations are fast only when compiled.
        in_python = pytensor.Mode("py", "fast_run").excluding("fusion", "cxx_only", "BlasOpt")
        self.mode = "NUMBA" if has_machine_code else in_python

    @cached_property
    def _shapes(self) -> Any:
        """A point that shows a step method the variables' shapes."""
        return self.model.initial_point()

    @cached_property
    def _gradient(self) -> Any:
        function = self.model.logp_dlogp_function(ravel_inputs=True, initial_point=self._shapes, mode=self.mode)
        function.trust_input = True
        return function

    def nuts(self, covariance: Array | None, target_accept: float) -> Any:
        """PyMC's NUTS, with the `covariance` of the value variables as its metric; or adapting a diagonal one."""
        return pm.NUTS(
            model=self.model,
            logp_dlogp_func=self._gradient,
            initial_point=self._shapes,
            scaling=covariance,
            is_cov=True,
            target_accept=target_accept,
        )

    @cached_property
    def _metropolis(self) -> tuple[Any, Any]:
        options = {"initial_point": self._shapes, "compile_kwargs": {"mode": self.mode}}
        step = pm.Metropolis(model=self.model, blocked=True, scaling=4.0, **options)
        return step, step.sampling_state

    def metropolis(self) -> Any:
        """PyMC's Metropolis, which moves one coordinate at a time, with nothing left of an earlier run."""
        step, fresh = self._metropolis
        step.sampling_state = deepcopy(fresh)
        return step

    @cached_property
    def _for_nutpie(self) -> tuple[Any, list[str]]:
        """The model as nutpie compiles it, and the names of the data that it uses."""
        compiled = import_nutpie().compile_pymc_model(self.model, var_names=[self._recorded.name])
        used = []
        for variable in self.model.data_vars:
            with suppress(KeyError):
                compiled.with_data(**{variable.name: variable.get_value()})
                used.append(variable.name)
        return compiled, used

    def run_nutpie(
        self,
        target_accept: float,
        draws: int,
        tune: int,
        chains: int,
        seed: int,
        progress: Callable[[float], None] | None,
    ) -> tuple[dict[str, Array], dict[str, Array]]:
        """`run`, by nutpie's NUTS. The draws are those of the scalar variables."""
        compiled, used = self._for_nutpie
        compiled = compiled.with_data(**{name: self.model[name].get_value() for name in used})
        settings = {"draws": draws, "tune": tune, "chains": chains, "seed": seed, "target_accept": target_accept}
        points, statistics = sample_compiled(compiled, progress, **settings)
        ends = np.cumsum([variable.type.shape[0] if variable.ndim else 1 for variable in self.model.free_RVs])
        variables = zip(self.model.free_RVs, ends, strict=True)
        return {variable.name: points[..., end - 1] for variable, end in variables if not variable.ndim}, statistics

    def run(
        self,
        step: Any,
        draws: int,
        tune: int,
        chains: int,
        seed: int,
        progress: Callable[[float], None] | None,
    ) -> tuple[dict[str, Array], dict[str, Array]]:
        """Each free variable's draws on its transformed scale, and the statistics, of shape (chains, draws, ...)."""
        model, records, total = self.model, [], chains * (draws + tune)
        statistics = _NUTS_STATISTICS if isinstance(step, pm.NUTS) else _METROPOLIS_STATISTICS
        names = [variable.name for variable in model.value_vars]

        def record(trace: Any, draw: Any) -> None:
            own = [np.array(draw.point[name]) for name in names]
            records.append([*own, *(draw.stats[0][name] for name in statistics.values())])
            if progress is not None and len(records) % 50 == 0:
                progress(len(records) / total)

        pm.sample(
            draws,
            tune=tune,
            chains=chains,
            cores=1,
            step=step,
            nuts_sampler="pymc",
            random_seed=seed,
            callback=record,
            var_names=[self._recorded.name],
            compute_convergence_checks=False,
            progressbar=False,
            quiet=True,
            model=model,
        )
        if len(records) < total:
            # PyMC returns the unfinished chains of an interrupted run as if they were a result.
            raise KeyboardInterrupt
        columns = [np.array(column) for column in zip(*records, strict=True)]
        kept = [column.reshape(chains, -1, *column.shape[1:])[:, tune:] for column in columns]
        variables = [model.values_to_rvs[value].name for value in model.value_vars]
        return dict(zip(variables, kept, strict=False)), dict(zip(statistics, kept[len(names) :], strict=True))


@contextmanager
def reusing(problem: Problem, data: Mapping[str, Array]) -> Iterator[Reusable]:
    """The model of this structure, holding these data."""
    has_machine_code = why_no_machine_code() is None
    key = (structure_of(problem, data), has_machine_code)
    # What `pm.sample` compiles anew on each call is run only a few times, so it stays in Python.
    flags = pytensor.config.change_flags(mode=pytensor.Mode("py", None))
    # In Python, NumPy reports the overflows in the branches that a switch leaves unused.
    with _IN_USE, flags, np.errstate(all="ignore"), warnings.catch_warnings():
        # These speak only of speed: where there is no C compiler, and where a formula calls back into Python.
        warnings.filterwarnings("ignore", "Loop fusion failed|Numba will use object mode|.*Cannot cache compiled")
        found = _kept.pop(key, None) or Reusable(build_pymc_model(problem, data, False), has_machine_code)
        _kept[key] = found
        if len(_kept) > _MOST_KEPT:
            del _kept[next(iter(_kept))]
        pm.set_data(dict(data), model=found.model)
        yield found
