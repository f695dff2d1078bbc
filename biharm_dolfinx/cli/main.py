"""Run a command: its messages, its warnings and its exit status."""

import io
import json
import logging
import os
import sys
import time
import traceback
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import Any

from .arguments import launcher_rank, parser

DONE, FAILED, BAD_INPUT, NOT_REACHED, INTERRUPTED = 0, 1, 2, 3, 130
# A run shorter than this shows no progress.
QUIET_SECONDS = 2.0


def main(arguments: Sequence[str] | None = None) -> int:
    options = parser().parse_args(arguments)
    # BLAS reads this as it loads. Threads only slow our small products down.
    os.environ.setdefault("OMP_NUM_THREADS", "1")
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="replace")
    if options.command == "init":
        from ..casefile.starter import STARTER_CASE

        if launcher_rank() == 0:
            print(STARTER_CASE, end="")
        return DONE
    try:
        from ..environment import require_dolfinx

        require_dolfinx()
    except ImportError as error:
        if launcher_rank() == 0:
            _tell(f"error: {error}")
        return FAILED
    return _run(options)


def _run(options: Any) -> int:
    from mpi4py import MPI

    from ..errors import InputError
    from ..output import report
    from . import commands

    comm = MPI.COMM_WORLD
    try:
        with _messages(speaks=comm.rank == 0, quiet=options.quiet) as warned:
            summary, rows = commands.COMMANDS[options.command](commands.Run(options, comm, warned))
    except (InputError, ImportError, OSError) as error:
        # These are raised on every rank.
        if comm.rank == 0:
            _tell(f"error: {error}")
        return BAD_INPUT if isinstance(error, InputError) else FAILED
    except (Exception, KeyboardInterrupt) as error:  # noqa: BLE001
        status = INTERRUPTED if isinstance(error, KeyboardInterrupt) else FAILED
        # If every rank failed, the first speaks and ends the others before they do.
        time.sleep(min(comm.rank, 2))
        _explain(error)
        if comm.size > 1:
            comm.Abort(status)
        return status
    if comm.rank == 0:
        with suppress(BrokenPipeError):
            print(
                json.dumps(summary, allow_nan=False)
                if options.json
                else _printable(report.text(rows)),
                flush=True,
            )
    return NOT_REACHED if summary.get("converged") is False else DONE


def _explain(error: BaseException) -> None:
    if isinstance(error, KeyboardInterrupt):
        _tell("Interrupted. Earlier results are as they were.")
    elif isinstance(error, MemoryError):
        _tell("error: out of memory. Ask for a larger --tol or fewer --levels.")
    else:
        traceback.print_exception(error)


def _printable(message: str) -> str:
    """Names from files must not steer the terminal."""
    return "".join(c if c.isprintable() or c == "\n" else ascii(c)[1:-1] for c in message)


def _tell(message: str) -> None:
    print(_printable(message), file=sys.stderr, flush=True)


class _Progress(logging.Handler):
    def __init__(self) -> None:
        super().__init__()
        self._started = time.monotonic()

    def emit(self, record: logging.LogRecord) -> None:
        elapsed = time.monotonic() - self._started
        if record.levelno > logging.INFO:
            _tell(record.getMessage())
        elif elapsed > QUIET_SECONDS:
            _tell(f"[{elapsed:5.1f} s] {record.getMessage()}")


@contextmanager
def _messages(*, speaks: bool, quiet: bool) -> Iterator[list[str]]:
    """Send progress and warnings to standard error, and yield the list of warnings so far."""
    from ..errors import PlateWarning
    from ..parallel import LOGGER

    warned: list[str] = []

    def show(message: Warning | str, category: type[Warning], *_: Any, **__: Any) -> None:
        if str(message) not in warned and issubclass(category, PlateWarning | RuntimeWarning):
            warned.append(str(message))
            if speaks:
                _tell(f"warning: {message}")

    handler, level = _Progress(), LOGGER.level
    LOGGER.addHandler(handler)
    LOGGER.setLevel(logging.WARNING if quiet else logging.INFO)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("always", PlateWarning)
            warnings.showwarning = show
            yield warned
    finally:
        LOGGER.removeHandler(handler)
        LOGGER.setLevel(level)
