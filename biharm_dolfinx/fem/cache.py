"""What is kept on disk between runs: compiled code, and arrays derived from it.

Nothing here is collective. Processes that share the folder take turns under a lock.
"""

import contextlib
import fcntl
import functools
import hashlib
import inspect
import io
import os
import time
from collections.abc import Callable, Hashable, Iterator
from pathlib import Path

from mpi4py import MPI

import basix
import dolfinx
import ffcx
import numpy as np
import ufl

from ..arrays import Floats
from ..parallel import LOGGER

PACKAGE = Path(__file__).parents[1]
# Besides its own module, a stored array may depend on these.
SOURCES = ("forms.py", "fem/kernels.py", "fem/library.py", "fem/reference.py")
# Where files cannot be locked, a compile that has taken this many seconds is taken for dead.
LONGEST_COMPILE = 120


def root() -> Path:
    return Path(dolfinx.jit.get_options()["cache_dir"]) / "biharm_dolfinx"


@contextlib.contextmanager
def compiling_in(name: str) -> Iterator[Path]:
    """Lock a folder for one piece of code, and clear away what a killed compile left there."""
    folder = root() / name
    try:
        folder.mkdir(parents=True, exist_ok=True)
        lock = (folder / "lock").open("w")
    except OSError as error:
        raise OSError(
            f"Compiled forms cannot be kept in {root()}: {error.strerror}. "
            "Set XDG_CACHE_HOME to a folder that can be written."
        ) from None
    if not any(folder.glob("*.c.cached")):
        _announce()
    with lock:
        locked = False
        with contextlib.suppress(OSError):  # some cluster file systems have no locks
            fcntl.flock(lock, fcntl.LOCK_EX)
            locked = True
        for source in folder.glob("*.c"):
            finished = source.with_suffix(".c.cached").exists()
            if not finished and (locked or time.time() - source.stat().st_mtime > LONGEST_COMPILE):
                source.unlink(missing_ok=True)
        yield folder


@functools.cache
def _announce() -> None:
    if MPI.COMM_WORLD.rank == 0:
        LOGGER.warning("Compiling forms. This takes a few seconds, on the first run only.")


def stored[*P](derive: Callable[[*P], Floats]) -> Callable[[*P], Floats]:
    """Keep a function's read-only array, for each set of plain arguments, in memory and on disk."""

    @functools.cache
    def load(*arguments: Hashable) -> Floats:
        path = place_for(
            inspect.getfile(derive), derive.__qualname__, repr(arguments), suffix=".npy"
        )
        try:
            array = np.load(path, allow_pickle=False)
        except (OSError, ValueError, EOFError):
            array = np.ascontiguousarray(derive(*arguments))  # type: ignore[arg-type]
            np.save(contents := io.BytesIO(), array)
            save(path, contents.getvalue())
        array.flags.writeable = False
        return array

    return functools.wraps(derive)(load)  # type: ignore[return-value]


def place_for(module: str, *keys: str, suffix: str) -> Path:
    """A change to the module's source, the forms or the libraries gives a new file."""
    return root() / "derived" / f"{digest(_fingerprint(module), *keys)}{suffix}"


def save(path: Path, contents: bytes) -> None:
    """Others see the whole file or none. Without room for it, it is derived again next run."""
    draft = path.with_name(os.urandom(8).hex())
    with contextlib.suppress(OSError):
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            draft.write_bytes(contents)
            draft.replace(path)
        finally:
            draft.unlink(missing_ok=True)


@functools.cache
def _fingerprint(module: str) -> str:
    files = [Path(module), *(PACKAGE / name for name in SOURCES)]
    versions = [library.__version__ for library in (ffcx, basix, ufl)]
    return digest(*versions, *(file.read_text("utf-8") for file in files))


def digest(*texts: str) -> str:
    return hashlib.sha256("\0".join(texts).encode()).hexdigest()[:32]
