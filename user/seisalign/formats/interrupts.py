"""Hold back Ctrl-C and its kin during a step that must not be left half done."""

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager

INTERRUPTS = signal.SIGINT, signal.SIGTERM, signal.SIGHUP


@contextmanager
def interrupts_held() -> Iterator[None]:
    """An interrupt takes effect when the block ends.

    A mask of signals would not do, since any other thread could receive one in our place.
    """
    if threading.current_thread() is not threading.main_thread():
        yield  # Python interrupts only its main thread
        return
    arrived: list[int] = []
    handlers = {x: signal.signal(x, lambda number, _: arrived.append(number)) for x in INTERRUPTS}
    try:
        yield
    finally:
        for interrupt, handler in handlers.items():
            signal.signal(interrupt, handler or signal.SIG_DFL)
        for number in arrived:
            signal.raise_signal(number)
