"""One writer at a time. Readers need no lock, and a writer that dies blocks nobody for long."""

import fcntl
import json
import logging
import os
import socket
import threading
import time
import uuid
from contextlib import suppress
from pathlib import Path
from typing import Protocol

import psutil

from pipeline.store.files import Files, LocalFiles, StorageError

LOCK_FILE = "work/lock"
LEASES = "work/leases"
LEASE_SECONDS = 60.0
_REMINDER_SECONDS = 300.0

log = logging.getLogger(__name__)


class Lock(Protocol):
    def try_acquire(self) -> bool: ...

    def files(self) -> Files:
        """The files for its holder, which refuse every change once the lock is lost."""

    def release(self) -> None: ...


def acquire(files: Files, timeout_seconds: float) -> Lock:
    lock = FileLock(files) if isinstance(files, LocalFiles) else Lease(files)
    if lock.try_acquire():
        return lock
    deadline, reminder = time.monotonic() + timeout_seconds, 0.0
    while (left := deadline - time.monotonic()) > 0:
        if time.monotonic() >= reminder:
            log.info("Another run is writing to %s; waiting for it, %.0f s at most", files.url(), left)
            reminder = time.monotonic() + _REMINDER_SECONDS
        time.sleep(0.5)
        if lock.try_acquire():
            return lock
    raise StorageError(
        f"Another run has been writing to {files.url()} for over {timeout_seconds:g} s. "
        "Let it end, or raise the setting `lock_timeout_seconds`."
    )


class FileLock:
    """The operating system's lock, which ends with its process."""

    def __init__(self, files: LocalFiles) -> None:
        if files.read(LOCK_FILE) is None:
            files.create(LOCK_FILE, b"")
        self._files = files
        self._path = files.root / LOCK_FILE

    def try_acquire(self) -> bool:
        try:
            self._descriptor = os.open(self._path, os.O_RDWR)
        except OSError as error:
            raise StorageError(f"Could not lock {self._path}: {error.strerror}.") from error
        try:
            fcntl.flock(self._descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except OSError as error:
            os.close(self._descriptor)
            if isinstance(error, BlockingIOError):
                return False
            raise StorageError(
                f"Could not lock {self._path}: {error.strerror}. Use a file system that supports flock."
            ) from error
        return True

    def files(self) -> Files:
        return self._files

    def release(self) -> None:
        os.close(self._descriptor)


class Lease:
    """A lock for object stores, built on the conditional PUT.

    Leases are numbered files, and the highest is the one in force. Its holder rewrites it every few
    seconds. Another process may create the next number once the lease is released, its holder is seen to
    be dead, or it has not changed for LEASE_SECONDS. No two machines' clocks are compared.
    """

    def __init__(self, files: Files) -> None:
        self._files = files
        self._watched: tuple[bytes | None, float] = (None, time.monotonic())
        self._stopping = threading.Event()
        self._renewing = threading.Thread(target=self._renew, name="skewline-lease", daemon=True)

    def try_acquire(self) -> bool:
        names = self._files.names(LEASES)
        if names and not self._is_free(self._files.read(f"{LEASES}/{names[-1]}")):
            return False
        self._name = f"{int(names[-1]) + 1 if names else 1:012d}"
        self._renewed = time.time()
        if not self._files.create(f"{LEASES}/{self._name}", _record(held=True)):
            return False
        newest = max(self._files.names(LEASES), default="")
        if newest < self._name:
            raise StorageError(
                f"{self._files.url(LEASES)} does not list a file just written there, so the store cannot be "
                "locked. Check its address, and that the service lists files as soon as they are written."
            )
        if newest > self._name:
            return False
        self._renewing.start()
        for name in names:
            self._files.remove(f"{LEASES}/{name}")
        return True

    def files(self) -> Files:
        from pipeline.store.s3 import S3Files  # s3fs is slow to import

        return S3Files(self._files.url(), check_lock=self._check)

    def _check(self) -> None:
        # Half the term is the margin in which a write that starts now must land.
        if time.time() - self._renewed > LEASE_SECONDS / 2:
            raise StorageError(
                f"This run could not renew its lock on {self._files.url()}, so it stopped before another "
                "could start writing. Run again; finished work is reused."
            )

    def release(self) -> None:
        self._stopping.set()
        self._renewing.join(LEASE_SECONDS / 12)
        if self._renewing.is_alive():  # S3 is not answering, and the lease runs out by itself
            return
        with suppress(StorageError):  # the lease then runs out by itself
            self._files.write(f"{LEASES}/{self._name}", _record(held=False))

    def _in_force(self) -> bool:
        return self._files.names(LEASES)[-1:] == [self._name]

    def _renew(self) -> None:
        while not self._stopping.wait(LEASE_SECONDS / 12):
            started = time.time()
            with suppress(StorageError):  # `_check` stops the run if this goes on
                self._files.write(f"{LEASES}/{self._name}", _record(held=True))
                self._renewed = started if self._in_force() else 0.0

    def _is_free(self, record: bytes | None) -> bool:
        if record is None:  # a successor has just cleared it away
            return False
        if record != self._watched[0]:
            self._watched = (record, time.monotonic())
        holder = json.loads(record)
        died_here = holder["machine"] == machine() and not is_alive(holder["pid"])
        return not holder["held"] or died_here or time.monotonic() - self._watched[1] > LEASE_SECONDS


def _record(held: bool) -> bytes:
    return json.dumps(
        {"held": held, "machine": machine(), "pid": os.getpid(), "beat": uuid.uuid4().hex}
    ).encode()


def machine() -> str:
    """What a process id is relative to: containers can share a host name and still not see each other."""
    namespace = Path("/proc/self/ns/pid")
    return f"{socket.gethostname()} {psutil.boot_time():.0f} {namespace.readlink() if namespace.exists() else ''}"


def is_alive(pid: int) -> bool:
    try:
        return psutil.Process(pid).status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False
