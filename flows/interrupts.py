"""Making sure that the command ends: on Ctrl-C, on SIGTERM, and when its work is done."""

import os
import signal
import socket
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from types import FrameType

_GRACE_SECONDS = 10.0
_LEAVING_SECONDS = 30.0
_STOPPING = (signal.SIGINT, signal.SIGTERM)


def stop_on_signals(*, force: bool) -> None:
    """Either signal unwinds the command, which closes the cluster and the temporary server in order.

    A signal is an exception raised in whatever code is running, and a library can swallow it or be left
    holding a lock. With `force` the process then ends all the same: its children follow by themselves, and
    the store is safe at any moment.
    """
    signal.signal(signal.SIGTERM, _unwind)
    if force:
        heard, told = socket.socketpair()
        told.setblocking(False)
        signal.set_wakeup_fd(
            told.detach()
        )  # written to whichever handler is installed, and Prefect has its own
        threading.Thread(target=_end_after_grace, args=(heard,), name="skewline-signals", daemon=True).start()


@contextmanager
def ending_promptly() -> Iterator[None]:
    """At exit Prefect tries each unsent event for seconds, which takes many minutes if its server has gone."""
    try:
        yield
    except SystemExit as leaving:
        if isinstance(leaving.code, int):
            timer = threading.Timer(_LEAVING_SECONDS, _end_now, [leaving.code])
            timer.daemon = True
            timer.start()
        raise


def _end_now(status: int) -> None:
    try:
        sys.stdout.flush()
    finally:
        os._exit(status)


def _unwind(number: int, frame: FrameType | None) -> None:
    sys.exit(128 + number)


def _end_after_grace(heard: socket.socket) -> None:
    while (number := heard.recv(1)[0]) not in _STOPPING:
        pass
    time.sleep(_GRACE_SECONDS)
    os._exit(128 + number)
