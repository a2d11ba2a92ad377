"""A fit as one NetCDF file: ArviZ's groups, and one of ours with what is needed to restore the posterior."""

import hashlib
import io
import json
import os
import platform
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from importlib.metadata import distributions
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from ssr_pymc._version import __version__
from ssr_pymc.averaging.one_average import Average
from ssr_pymc.bayes.sampling import Trace
from ssr_pymc.common.compat import datasets_by_path, from_datasets
from ssr_pymc.common.limits import MAX_SIMULATED_VALUES, check_limit
from ssr_pymc.common.validation import Array
from ssr_pymc.common.whole_files import check_output, write_whole
from ssr_pymc.contracts import ModelPosterior
from ssr_pymc.io.saved_average import AverageRecord, describe_average, rebuild_average
from ssr_pymc.io.saved_families import Record
from ssr_pymc.io.saved_model import Built, ModelRecord, describe_model, lowest_format, rebuild_model
from ssr_pymc.io.saved_trace import TraceRecord, describe_trace, rebuild_trace

#: Raised only when an earlier release would misread the file. Every earlier format stays readable.
FORMAT_VERSION = 2

_GROUP = "ssr_pymc"
_HDF5_SIGNATURE = b"\x89HDF\r\n\x1a\n"
_LIBRARIES = ("pymc", "pytensor", "nutpie", "arviz", "numpy", "scipy", "numba", "xarray")


class Description(Record):
    """Everything in a saved fit that isn't an array."""

    model: ModelRecord
    trace: TraceRecord
    versions: dict[str, str]
    #: In an average over families, the model and the trace are those of its heaviest families.
    average: AverageRecord | None = None


def library_versions() -> dict[str, str]:
    """The versions that a result depends on."""
    found = {name: library.version for name in _LIBRARIES for library in [*distributions(name=name)][:1]}
    return {"ssr-pymc": __version__, "python": platform.python_version(), **found}


def save(posterior: ModelPosterior, path: str | os.PathLike[str], average: Average | None = None) -> None:
    """Write a fit, or an `average` that it leads. If this is interrupted, a file that was already there stays whole."""
    check_output(path)
    # HDF5 crashes when a write to disk fails, so it writes to memory.
    with io.BytesIO() as content:
        groups = _arviz_groups((average or posterior).idata)
        tree = xr.DataTree.from_dict({**groups, _GROUP: _own_group(posterior, average)})
        # Compression also gives each array a checksum.
        encoding = {
            node.path: {name: {"zlib": True, "complevel": 1} for name in _numeric(node)} for node in tree.subtree
        }
        try:
            tree.to_netcdf(content, engine="h5netcdf", encoding=encoding)
        except (TypeError, ValueError, NotImplementedError) as error:
            raise ValueError(f"`idata` holds something that NetCDF can't: {error} Remove it, and save again.") from None
        write_whole(path, content.getvalue())


def _numeric(node: xr.DataTree) -> list[Any]:
    variables = node.to_dataset(inherit=False).variables
    return [name for name, values in variables.items() if values.dtype.kind in "biuf" and values.ndim and values.size]


def _arviz_groups(idata: Any) -> dict[str, xr.Dataset]:
    groups = datasets_by_path(idata)
    if f"/{_GROUP}" in groups:
        raise ValueError(f"`idata` has a group named {_GROUP!r}, a name that the file needs. Rename it.")
    copies = {name: group.drop_encoding().copy() for name, group in groups.items()}
    for group in copies.values():
        holders: list[Any] = [group, *group.variables.values()]
        for holder in holders:
            holder.attrs = {key: _attribute(value) for key, value in holder.attrs.items()}
    return copies


def _attribute(value: Any) -> Any:
    """The value itself if a NetCDF attribute can hold it, and otherwise JSON text."""
    kinds = {type(item) for item in value} if isinstance(value, list | tuple) else {type(value)}
    plain = kinds == {str} or all(issubclass(kind, int | float | np.number) and kind is not bool for kind in kinds)
    if plain or (isinstance(value, np.ndarray) and value.ndim == 1 and value.dtype.kind in "iuf"):
        return value
    return json.dumps(value, default=lambda item: item.tolist() if hasattr(item, "tolist") else str(item))


def _own_group(posterior: ModelPosterior, average: Average | None) -> xr.Dataset:
    design = posterior.model.design
    first_draw = [posterior.trace.links[slot.name].flat[0] for slot in design.slots]
    examples = dict(zip(design.roles, design.baselines(first_draw), strict=True))
    model, rows = describe_model(posterior.model, examples)
    trace, draws = describe_trace(posterior.trace)
    versions = posterior.trace.versions or library_versions()
    mixture, points = describe_average(average) if average else (None, {})
    text = Description(model=model, trace=trace, versions=versions, average=mixture).model_dump_json()
    arrays = {**rows, **draws, **points}
    variables = {
        name: (("chain", "draw") if values.ndim == 2 else f"{name.rpartition('.')[0]}.row", values)
        for name, values in arrays.items()
    }
    attributes = {
        # A reader of version 1 would answer from the resampled draws, and claim the precision of the weighted points.
        "format_version": max(lowest_format(posterior.model), 2 if posterior.trace.weighted or average else 1),
        "description": text,
        "sha256": _digest(text, arrays),
    }
    return xr.Dataset(variables, attrs=attributes)


def _digest(text: str, arrays: Mapping[str, Array]) -> str:
    digest = hashlib.sha256(text.encode())
    for name in sorted(arrays):
        digest.update(f"{name}{arrays[name].shape}".encode())
        digest.update(arrays[name].astype("<f8").tobytes())
    return digest.hexdigest()


def read(path: str | os.PathLike[str], build: Callable[..., Built]) -> tuple[Built, Trace]:
    """The model, as an instance of `build`, and the trace of a saved fit of one family. Nothing in the file is run."""
    model, trace, average = read_any(path, build)
    if average:
        raise ValueError(f"{str(path)!r} holds an average over families. Open it with `ssr.load`.")
    return model, trace


def read_any(path: str | os.PathLike[str], build: Callable[..., Built]) -> tuple[Built, Trace, Average | None]:
    """What `read` gives, and the average over families if the file holds one."""
    if not isinstance(path, str | os.PathLike):
        raise ValueError(f"`path` must name a file, but is a {type(path).__name__}.")
    file = Path(os.path.expanduser(path))  # noqa: PTH111 (Path.expanduser fails on '~$a.nc')
    groups = _read_groups(file)
    own = groups.pop(_GROUP)
    with _intact(file):
        text, arrays = own.attrs["description"], {str(name): own[name].to_numpy() for name in own.data_vars}
        if _digest(text, arrays) != own.attrs["sha256"]:
            raise ValueError("its checksum doesn't match")
        description = Description.model_validate_json(text)
    try:
        model = rebuild_model(description.model, arrays, build)
    except ValueError as error:
        saved_by = description.versions.get("ssr-pymc")
        raise ValueError(
            f"{file.name}, saved by ssr-pymc {saved_by}, can't be read by {__version__}: {error}"
        ) from None
    with _intact(file):
        trace = rebuild_trace(description.trace, arrays, model)
    attributes = groups.pop("").attrs
    idata = from_datasets(groups)
    idata.attrs = attributes
    trace = replace(trace, versions=description.versions)
    if description.average is None:
        return model, replace(trace, idata=idata), None
    with _intact(file):
        average = rebuild_average(description.average, arrays, model.design)
    return model, trace, replace(average, idata=idata, versions=description.versions)


def _read_groups(file: Path) -> dict[str, xr.Dataset]:
    """Every group, in memory, so that the file can be replaced or deleted afterwards."""
    import h5py

    foreign = ValueError(f"{file.name} isn't a fit saved by ssr-pymc. Give a file from `posterior.save` or `--save`.")
    try:
        with file.open("rb") as stream:
            if stream.read(len(_HDF5_SIGNATURE)) != _HDF5_SIGNATURE:
                raise foreign
    except OSError as error:
        raise ValueError(f"Can't read {str(file)!r}: {error.strerror}. Check the path.") from None
    sizes: list[int] = []
    with _intact(file), h5py.File(file) as root:
        version = int(np.ravel(root[_GROUP].attrs["format_version"])[0]) if _GROUP in list(root) else None
        root.visititems(lambda _, item: sizes.append(getattr(item, "size", None) or 0))
    if version is None:
        raise foreign
    if version > FORMAT_VERSION:
        raise ValueError(
            f"{file.name} has format version {version}, and ssr-pymc {__version__} reads up to {FORMAT_VERSION}. "
            "Upgrade ssr-pymc."
        )
    check_limit(f"values in {file.name}", sum(sizes), MAX_SIMULATED_VALUES, "Save the fit with fewer groups.")
    with _intact(file), xr.open_datatree(file, engine="h5netcdf") as tree:
        return {node.path[1:]: node.to_dataset(inherit=False).load() for node in tree.subtree}


@contextmanager
def _intact(file: Path) -> Iterator[None]:
    """HDF5 and the layers above it report damage with errors of many kinds."""
    try:
        yield
    except (OSError, ValueError, LookupError, RuntimeError, TypeError, AttributeError) as error:
        cause = str(error).partition("\n")[0]
        raise ValueError(
            f"{file.name} is damaged or incomplete ({cause}). Use another copy, or run the fit again."
        ) from error
