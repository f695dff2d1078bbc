"""Ctrl-C, made safe among compiled libraries."""

import signal
import threading
import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from types import FrameType

RETRY_SECONDS = 0.05


class Interrupted(KeyboardInterrupt):
    """If a plain one passes through `exec`, Python ends by the signal, even once it is caught."""


@contextmanager
def watching_for_ctrl_c() -> Iterator[threading.Event]:
    """Yield whether it was pressed, since a library may turn it into an error of its own."""
    pressed, retries = threading.Event(), list[threading.Timer]()
    is_main = threading.current_thread() is threading.main_thread()
    if not is_main or signal.getsignal(signal.SIGINT) is not signal.default_int_handler:
        yield pressed
        return
    outer = sum(_is_fragile(each) for each, _ in traceback.walk_stack(None))

    def interrupt(number: int, frame: FrameType | None) -> None:
        pressed.set()
        if sum(_is_fragile(each) for each, _ in traceback.walk_stack(frame)) <= outer:
            raise Interrupted
        retries.append(threading.Timer(RETRY_SECONDS, signal.raise_signal, [number]))
        retries[-1].start()

    signal.signal(signal.SIGINT, interrupt)
    try:
        yield pressed
    finally:
        for retry in retries:
            retry.cancel()
        signal.signal(signal.SIGINT, signal.default_int_handler)


def _is_fragile(frame: FrameType) -> bool:
    """A compiled module that is stopped while it loads may crash. A finaliser drops the error."""
    return frame.f_code.co_name == "__del__" or "importlib._bootstrap" in frame.f_code.co_filename
