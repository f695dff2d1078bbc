"""Python functions that SLEPc calls, kept from raising through its C code."""

import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from types import FrameType

from mpi4py import MPI

from petsc4py import PETSc

from ..arrays import Floats

type Action = Callable[[Floats], Floats]


class Guard:
    """Holds the first exception, Ctrl-C included, until SLEPc has returned. Collective."""

    def __init__(self, comm: MPI.Comm) -> None:
        self._comm = comm
        self.failure: BaseException | None = None

    @property
    def stopped(self) -> bool:
        failed = self.failure is not None
        if self._comm.size > 1 and self._comm.allreduce(failed, MPI.LOR) and not failed:
            # Other errors reach every rank by themselves.
            self.failure, failed = KeyboardInterrupt(), True
        return failed

    def call[*P](self, function: Callable[[*P], object], *arguments: *P) -> None:
        try:
            function(*arguments)
        except BaseException as error:  # noqa: BLE001 - `holding` raises it
            self.failure = self.failure or error

    @contextmanager
    def holding(self) -> Iterator[None]:
        """A signal that arrives in C is raised as a callback starts, before any `try` in it."""
        handler = signal.getsignal(signal.SIGINT)
        deferred = callable(handler) and threading.current_thread() is threading.main_thread()

        def defer(number: int, frame: FrameType | None) -> None:
            assert callable(handler)
            self.call(handler, number, frame)

        if deferred:
            signal.signal(signal.SIGINT, defer)
        try:
            yield
        except PETSc.Error:
            if self.failure is None:
                raise
        finally:
            if deferred:
                signal.signal(signal.SIGINT, handler)
        if self.stopped and self.failure is not None:
            failure, self.failure = self.failure, None
            raise failure


class Shell:
    """A map between a rank's entries, as PETSc calls a matrix or a preconditioner.

    After a failure it is the identity, which takes SLEPc quickly to its next stopping test.
    """

    def __init__(self, action: Action, guard: Guard) -> None:
        self._action, self._guard = action, guard

    def mult(self, _: object, x: PETSc.Vec, y: PETSc.Vec) -> None:
        result = y.array
        result[:] = x.array_r
        if not self._guard.stopped:
            self._guard.call(lambda: result.__setitem__(slice(None), self._action(x.array_r)))

    apply = mult
