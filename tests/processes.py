"""Real processes for tests: the `skewline` command, Dask's and Prefect's. Each is ended by its own id."""

import json
import os
import signal
import subprocess
import sys
import tempfile
import time
from contextlib import contextmanager, suppress
from pathlib import Path

import psutil

BIN = Path(sys.executable).parent


def _options(env, cwd):
    return {"env": os.environ | (env or {}), "cwd": cwd, "text": True, "stdin": subprocess.DEVNULL}


def skewline(*arguments, env=None, cwd=None):
    command = [BIN / "skewline", *map(str, arguments)]
    return subprocess.run(command, capture_output=True, timeout=400, **_options(env, cwd))


def answer_of(*arguments, env=None, cwd=None):
    """The JSON answer of a command that must succeed."""
    done = skewline(*arguments, "--json", env=env, cwd=cwd)
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout)


@contextmanager
def running(program, *arguments, env=None, cwd=None):
    """A process in a group of its own, with `.output()` for what it has printed."""
    with tempfile.NamedTemporaryFile() as log:
        process = subprocess.Popen(
            [BIN / program, *map(str, arguments)],
            stdout=log,
            stderr=log,
            start_new_session=True,
            # A shell's background jobs ignore Ctrl-C, and pass that on.
            preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
            **_options(env, cwd),
        )
        process.output = Path(log.name).read_text
        try:
            yield process
        finally:
            kill_all(process)


def kill_all(process):
    family = descendants(process)
    with suppress(ProcessLookupError):
        os.killpg(process.pid, signal.SIGKILL)
    for member in family:
        with suppress(psutil.NoSuchProcess):
            member.kill()
    process.wait()


def descendants(process):
    try:
        return psutil.Process(process.pid).children(recursive=True) if process.poll() is None else []
    except psutil.NoSuchProcess:
        return []


def is_gone(member):
    try:
        return not member.is_running() or member.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def wait_for(condition, what, seconds=240, every=0.1):
    """The first true value of `condition()`. `what` is a text, or a call that gives one."""
    deadline = time.monotonic() + seconds
    while time.monotonic() < deadline:
        if value := condition():
            return value
        time.sleep(every)
    raise AssertionError(f"Waited in vain for {what() if callable(what) else what}")
