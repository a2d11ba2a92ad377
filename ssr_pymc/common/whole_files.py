"""Writing a file so that an interruption leaves the old one whole."""

import errno
import os
import secrets
import shutil
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path


def check_output(path: str | os.PathLike[str], inputs: Iterable[str | os.PathLike[str]] = ()) -> Path:
    """Where `path` leads, if a file can be written there that is none of `inputs`. Call it before long work."""
    if not isinstance(path, str | os.PathLike):
        raise ValueError(f"`path` must name a file, but is a {type(path).__name__}.")
    name = os.fspath(path)
    # A link is followed, so that renaming replaces the file and not the link.
    target = Path(os.path.realpath(os.path.expanduser(name)))  # noqa: PTH111 (Path.expanduser fails on '~$a.nc')
    if target.is_dir() or name.endswith(("/", os.sep)):
        raise ValueError(f"Can't write {name!r}: it names a folder. Give a file's name.")
    if target.exists() and not target.is_file():
        raise ValueError(f"Can't write {name!r}: it is not an ordinary file. Give another name.")
    if not target.parent.is_dir():
        raise ValueError(f"Can't write {name!r}: there is no folder {str(Path(name).parent)!r}. Create it first.")
    if not os.access(target.parent, os.W_OK) or (target.exists() and not os.access(target, os.W_OK)):
        raise ValueError(f"Can't write {name!r}: permission denied. Choose another place.")
    if target.exists() and any(Path(other).exists() and target.samefile(other) for other in inputs):
        raise ValueError(f"Won't write {name!r}: it is one of the input files. Give another name.")
    return target


@contextmanager
def replacing(path: str | os.PathLike[str]) -> Iterator[Path]:
    """Yield a new path beside `path`, with the same suffix. It takes the place of `path` if the block ends well.

    Examples
    --------
    >>> import tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     with replacing(Path(folder, "a.txt")) as temporary:
    ...         _ = temporary.write_text("whole")
    ...     [(file.name, file.read_text()) for file in Path(folder).iterdir()]
    [('a.txt', 'whole')]
    """
    target = check_output(path)
    temporary = target.with_name(f".{target.stem[:40]}.{secrets.token_hex(4)}.partial{target.suffix}")
    try:
        yield temporary
        # Without this, a power cut could leave the new name on a file that never reached the disk.
        with temporary.open("rb+") as file:
            os.fsync(file.fileno())
        if target.exists():
            shutil.copymode(target, temporary)
        temporary.replace(target)
    except OSError as error:
        kept = "The file that was there is unchanged" if target.exists() else "Nothing was written"
        remedy = "Make room" if error.errno in (errno.ENOSPC, errno.EDQUOT) else "Mend that"
        reason = f"Can't write {os.fspath(path)!r}: {error.strerror or error}. {kept}. {remedy}, or write elsewhere"
        raise OSError(error.errno, reason) from error
    finally:
        temporary.unlink(missing_ok=True)
    # The new name is in the folder's own data. Windows and some network disks can't sync that, and needn't.
    with suppress(OSError):
        folder = os.open(target.parent, os.O_RDONLY)
        try:
            os.fsync(folder)
        finally:
            os.close(folder)


def write_whole(path: str | os.PathLike[str], content: bytes | memoryview) -> None:
    """Write `content` to `path`, or leave `path` as it was."""
    with replacing(path) as temporary:
        temporary.write_bytes(content)
