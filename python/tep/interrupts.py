"""Ctrl-C at a moment of the program's choosing, so that no finished work is lost to it."""

from __future__ import annotations

import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager


@contextmanager
def on_interrupt(handle: Callable[[], None]) -> Iterator[None]:
    """Call `handle` in place of raising `KeyboardInterrupt`, unless the program has a handler of its own."""
    is_main = threading.current_thread() is threading.main_thread()
    if not is_main or signal.getsignal(signal.SIGINT) is not signal.default_int_handler:
        yield
        return
    signal.signal(signal.SIGINT, lambda *_: handle())
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, signal.default_int_handler)


@contextmanager
def interrupts_held() -> Iterator[None]:
    """Finish the block before raising `KeyboardInterrupt`."""
    pressed: list[bool] = []
    with on_interrupt(lambda: pressed.append(True)):
        yield
    if pressed:
        raise KeyboardInterrupt
