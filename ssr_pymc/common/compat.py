"""Everything that depends on the versions of ArviZ."""

import warnings
from collections.abc import Mapping
from dataclasses import fields, replace
from functools import cache
from typing import Any

import numpy as np

from ssr_pymc.common.validation import Array


@cache
def arviz() -> Any:
    """The ArviZ module, imported on first use."""
    with warnings.catch_warnings():
        # ArviZ 0.23 announces its successor on import, which says nothing about the user's result.
        warnings.filterwarnings("ignore", r"\s*ArviZ is undergoing a major refactor", FutureWarning)
        import arviz

    return arviz


def is_arviz_1() -> bool:
    """Whether ArviZ holds its groups in a DataTree."""
    return not arviz().__version__.startswith("0.")


def inference_data(groups: Mapping[str, Mapping[str, Array]]) -> Any:
    """ArviZ's container for groups of arrays of shape (chains, draws); empty groups are left out."""
    import xarray as xr

    def dataset(arrays: Mapping[str, Array]) -> Any:
        chains, draws = next(iter(arrays.values())).shape
        variables = {name: (("chain", "draw"), np.array(values)) for name, values in arrays.items()}
        return xr.Dataset(variables, {"chain": np.arange(chains), "draw": np.arange(draws)})

    return from_datasets({name: dataset(arrays) for name, arrays in groups.items() if arrays})


def from_datasets(datasets: Mapping[str, Any]) -> Any:
    """ArviZ's container for these xarray Datasets, by group."""
    import xarray as xr

    return xr.DataTree.from_dict(dict(datasets)) if is_arviz_1() else arviz().InferenceData(**datasets)


def set_group(idata: Any, name: str, dataset: Any) -> None:
    """Put an xarray Dataset into ArviZ's container, in place of any group of that name."""
    if is_arviz_1():
        idata[name] = dataset
    else:
        idata.extend(arviz().InferenceData(**{name: dataset}), join="right")


def _loo(log_likelihood: Array, efficiency: float) -> Any:
    import xarray as xr

    values = xr.Dataset({"units": (("chain", "draw", "unit"), log_likelihood)})
    with warnings.catch_warnings():
        # These would speak of one piece of the data. The caller warns once, of the whole.
        warnings.filterwarnings("ignore", "Estimated shape parameter of Pareto|The point-wise LOO is the same")
        options = {} if is_arviz_1() else {"scale": "log"}
        data = from_datasets({"posterior": values, "log_likelihood": values})
        return arviz().loo(data, pointwise=True, reff=efficiency, **options)


def _elpd_of_points(result: Any) -> Array:
    return np.asarray(result.elpd_i if is_arviz_1() else result.loo_i)


def pointwise_loo(log_likelihood: Array, efficiency: float) -> tuple[Array, Array]:
    """ArviZ's leave-one-out log density and Pareto k of each point, from an array of shape (chains, draws, points)."""
    result = _loo(log_likelihood, efficiency)
    return _elpd_of_points(result), np.asarray(result.pareto_k)


def loo_result(elpd: Any, pareto_k: Any, effective_parameters: float, draws: int, good_k: float) -> Any:
    """What `arviz.loo` returns, given the pointwise results as DataArrays."""
    # The class and its fields change from release to release, so ArviZ makes one and we fill it in.
    result = _loo(np.linspace(-1, 0, 200).reshape(1, 100, 2), 1.0)
    # So does the standard error's divisor, n or n - 1, which shows in this result for two points.
    total, ddof = float(elpd.sum()), round(result.se**2 / (2 * np.var(_elpd_of_points(result)))) - 1
    common = {
        "se": float(np.sqrt(elpd.size * elpd.var(ddof=min(ddof, elpd.size - 1)))),
        "n_samples": draws,
        "n_data_points": elpd.size,
        "warning": bool((pareto_k > good_k).any()),
        "good_k": good_k,
        "pareto_k": pareto_k,
    }
    if is_arviz_1():
        emptied = {field.name: None for field in fields(result) if field.name in ("log_weights", "p_loo_i")}
        return replace(result, elpd=total, p=effective_parameters, elpd_i=elpd, **common, **emptied)
    values = {**result, **common, "elpd_loo": total, "p_loo": effective_parameters, "loo_i": elpd.rename("loo_i")}
    return type(result)(data=list(values.values()), index=list(values))


def with_note(result: Any, note: str) -> Any:
    """An `ELPDData` that prints a note beneath itself, if there is one. ArviZ's class has no place for it."""
    if note:
        plain: Any = type(result)

        def text(self: Any) -> str:
            return f"{plain.__str__(self).rstrip()}\n\n{note}"

        def reduce(self: Any, _protocol: int) -> Any:
            twin = object.__new__(plain)
            vars(twin).update(vars(self))
            return with_note, (twin, note)

        members = {"__str__": text, "__repr__": text, "__reduce_ex__": reduce}
        object.__setattr__(result, "__class__", type(plain.__name__, (plain,), members))
    return result


def power_scaling_index(draws: Array, log_prior: Array) -> float | None:
    """ArviZ's prior sensitivity of draws of shape (chains, draws); None in ArviZ 0.23, which lacks it."""
    if not is_arviz_1():
        return None
    import xarray as xr

    # The steps of `arviz.psense`, whose own look-up of the log prior uses a deprecated part of xarray.
    dims, powers = ["chain", "draw"], {"lower": 0.99, "upper": 1.01}
    logs, values = (xr.DataArray(array, dims=dims, name="R") for array in (log_prior, draws))
    arguments = {}
    for end, power in powers.items():
        weights = np.exp(logs.azstats.power_scale_lw(alpha=power, dim=dims))
        arguments.update({f"{end}_w": weights / weights.sum(), f"{end}_alpha": power})
    return float(values.azstats.power_scale_sense(**arguments, sample_dims=dims))


def datasets_by_path(idata: Any) -> dict[str, Any]:
    """The xarray Datasets in ArviZ's container, with its own attributes at "/"."""
    import xarray as xr

    if isinstance(idata, xr.DataTree):
        return {node.path: node.to_dataset(inherit=False) for node in idata.subtree}
    return {"/": xr.Dataset(attrs=idata.attrs), **{f"/{name}": idata[name] for name in idata.groups()}}
