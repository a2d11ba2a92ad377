"""A folder of finished batches, from which a study resumes.

Format 1: `study.json` says which study it is. Each `batch-*.npz` holds plain arrays: `batch` (the study's place in
the grid, the first replication, and one past the last), `methods` (their places in the study), `warnings`, `owner` (the
checkpoint's `id`), and each array of an `Outcome`, stacked by method. Every batch names its own replications,
so a release that cuts a study differently can still read them.
"""

import io
import json
import os
import zipfile
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any
from uuid import uuid4

import numpy as np

from ssr_pymc._version import __version__
from ssr_pymc.common.whole_files import write_whole
from ssr_pymc.errors import warn
from ssr_pymc.estimators.outcome import Outcome, Status
from ssr_pymc.study.identity import describe, first_difference
from ssr_pymc.study.runners import Batch, Finished

if TYPE_CHECKING:
    from ssr_pymc.study.study import Study

FORMAT = 1
_KIND, _MANIFEST = "ssr-pymc study checkpoint", "study.json"


def _cause(error: OSError) -> str:
    return os.strerror(error.errno) if error.errno else str(error)


class Checkpoint:
    """The checkpoint of these studies in `folder`, which is made if it is new and refused if it is another's."""

    def __init__(self, folder: Any, studies: Sequence["Study"], replications: int, seed: int, adopt_seed: bool) -> None:
        if not isinstance(folder, str | os.PathLike) or not str(folder):
            raise ValueError(f"`checkpoint` must be a folder's path, but is {folder!r}.")
        self.folder, self._studies, self._replications = Path(folder).expanduser(), studies, replications
        wanted = {"replications": replications, "random_seed": seed, "studies": list(map(describe, studies))}
        wanted = json.loads(json.dumps(wanted, default=repr))
        try:
            manifest = self._read_manifest() if (self.folder / _MANIFEST).exists() else self._start(wanted)
        except OSError as error:
            raise ValueError(f"Can't use {self.folder} as a checkpoint folder: {_cause(error)}.") from None
        self.seed: int = manifest["random_seed"] if adopt_seed else seed
        self._release, self._id = manifest["release"], manifest["id"]
        if difference := first_difference({key: manifest[key] for key in wanted}, wanted | {"random_seed": self.seed}):
            raise ValueError(
                f"The checkpoint in {self.folder} is from a different study: {difference}. Give another folder, or "
                "delete that one to start again."
            )

    def _start(self, wanted: dict[str, Any]) -> dict[str, Any]:
        self.folder.mkdir(parents=True, exist_ok=True)
        if any(not path.name.startswith(".") for path in self.folder.iterdir()):
            raise ValueError(f"{self.folder} holds other files, and no checkpoint. Give a new or an empty folder.")
        manifest = {"kind": _KIND, "format": FORMAT, "release": __version__, "id": uuid4().hex, **wanted}
        write_whole(self.folder / _MANIFEST, json.dumps(manifest, indent=1).encode() + b"\n")
        return manifest

    def _read_manifest(self) -> dict[str, Any]:
        path = self.folder / _MANIFEST
        try:
            manifest = json.loads(path.read_bytes())
        except ValueError:
            manifest = None
        ours = isinstance(manifest, dict) and manifest.get("kind") == _KIND
        if ours and manifest.get("format") != FORMAT:
            raise ValueError(
                f"The checkpoint in {self.folder} has format {manifest.get('format')}, and this release reads format "
                f"{FORMAT}. Upgrade ssr-pymc, or give another folder."
            )
        entries = {"release": str, "id": str, "replications": int, "random_seed": int, "studies": list}
        if not ours or not all(isinstance(manifest.get(key), kind) for key, kind in entries.items()):
            raise ValueError(f"{path} is damaged, or is no checkpoint's. Give another folder, or delete that one.")
        return manifest

    def check_release(self) -> None:
        """Warn before this release adds to another's batches."""
        if self._release != __version__:
            warn(
                f"The checkpoint was started by ssr-pymc {self._release}, and {__version__} will finish it. The table "
                "may differ from what either would give alone."
            )

    def read(self) -> Iterator[Finished]:
        """Every batch that is whole."""
        for path in sorted(self.folder.glob("batch-*.npz")):
            try:
                finished = self._read_batch(path)
            except (OSError, ValueError, KeyError, IndexError, TypeError, EOFError, zipfile.BadZipFile):
                warn(f"{path} is damaged or belongs to another checkpoint, so its replications are run again.")
            else:
                yield finished

    def _read_batch(self, path: Path) -> Finished:
        with np.load(io.BytesIO(path.read_bytes()), allow_pickle=False) as stored:
            study, start, stop = stored["batch"].tolist()
            methods, raised = tuple(stored["methods"].tolist()), stored["warnings"].tolist()
            known = set(methods) <= set(range(len(self._studies[study].methods)))
            if str(stored["owner"]) != self._id or not known or not 0 <= start < stop <= self._replications:
                raise ValueError("not a batch of this study")
            blank = Outcome.blank(stop - start).arrays()
            arrays = {name: stored[name] for name in blank}
        shaped = all(arrays[name].shape == (len(methods), *blank[name].shape) for name in blank)
        if not shaped or not np.isin(arrays["status"], list(Status)).all():
            raise ValueError("not the arrays of an outcome")
        outcomes = [Outcome(**{name: arrays[name][place] for name in blank}) for place in range(len(methods))]
        return Finished(Batch(study, methods, start, stop), outcomes, raised)

    def write(self, finished: Finished) -> None:
        """Keep a batch."""
        (batch, outcomes, raised), content = finished, io.BytesIO()
        arrays: dict[str, Any] = {
            name: [getattr(outcome, name) for outcome in outcomes] for name in outcomes[0].arrays()
        }
        np.savez(
            content,
            owner=self._id,
            batch=[batch.study, batch.start, batch.stop],
            methods=batch.methods,
            warnings=np.array(raised, dtype=str),
            **arrays,
        )
        name = f"batch-{batch.study}-{batch.methods[0]}-{batch.start}-{batch.stop}.npz"
        try:
            # A file gets its name only when it is whole, so a kill at any moment leaves a sound folder.
            write_whole(self.folder / name, content.getvalue())
        except OSError as error:
            raise ValueError(
                f"Can't write to the checkpoint in {self.folder}: {_cause(error)}. Mend that, and run again to resume."
            ) from None
