"""What is kept on disk between runs: compiled code, and arrays derived from it.

Nothing here is collective. Processes that share the folder take turns under a lock.
"""

import contextlib
import fcntl
import functools
import hashlib
import inspect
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
SOURCES = ("forms.py", "fem/kernels.py", "fem/reference.py")
# Where files cannot be locked, a compile that has taken this many seconds is taken for dead.
LONGEST_COMPILE = 120


def _root() -> Path:
    return Path(dolfinx.jit.get_options()["cache_dir"]) / "biharm_dolfinx"


@contextlib.contextmanager
def compiling_in(name: str) -> Iterator[Path]:
    """Lock a folder for one piece of code, and clear away what a killed compile left there."""
    folder = _root() / name
    try:
        folder.mkdir(parents=True, exist_ok=True)
        lock = (folder / "lock").open("w")
    except OSError as error:
        raise OSError(
            f"Compiled forms cannot be kept in {_root()}: {error.strerror}. "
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
    """Keep a function's read-only array, for each set of plain arguments, in memory and on disk.

    A change to the function's module, the forms or the libraries gives a new file.
    """

    @functools.cache
    def load(*arguments: Hashable) -> Floats:
        key = _digest(_fingerprint(inspect.getfile(derive)), derive.__qualname__, repr(arguments))
        path = _root() / "arrays" / f"{key}.npy"
        try:
            array = np.load(path, allow_pickle=False)
        except (OSError, ValueError, EOFError):
            array = np.ascontiguousarray(derive(*arguments))  # type: ignore[arg-type]
            _save(array, path)
        array.flags.writeable = False
        return array

    return functools.wraps(derive)(load)  # type: ignore[return-value]


def _save(array: Floats, path: Path) -> None:
    """Others see the whole file or none. Without room for it, the array is derived each run."""
    draft = path.with_name(f"{os.urandom(8).hex()}.npy")
    with contextlib.suppress(OSError):
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            np.save(draft, array)
            draft.replace(path)
        finally:
            draft.unlink(missing_ok=True)


@functools.cache
def _fingerprint(module: str) -> str:
    files = [Path(module), *(PACKAGE / name for name in SOURCES)]
    versions = [library.__version__ for library in (ffcx, basix, ufl)]
    return _digest(*versions, *(file.read_text("utf-8") for file in files))


def _digest(*texts: str) -> str:
    return hashlib.sha256("\0".join(texts).encode()).hexdigest()[:32]
