"""A Prefect server for one command, on loopback, with a database of its own.

Prefect's built-in one shares a SQLite file between runs, which then lock each other out, and it outlives
a parent that is killed. This one ends when its standard input closes, however the parent ends.
"""

import gc
import os
import shutil
import socket
import subprocess
import sys
import tempfile
import threading
import urllib.request
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from pipeline.errors import SkewlineError

_START_SECONDS = 300


@contextmanager
def temporary_server() -> Iterator[str]:
    """The API's URL, once it answers."""
    _bypass_proxy()
    with tempfile.TemporaryFile() as output, socket.create_server(("127.0.0.1", 0)) as listener:
        url = f"http://127.0.0.1:{listener.getsockname()[1]}/api"
        server = subprocess.Popen(
            # -P, or a `flows` in the user's folder would be taken for ours.
            [sys.executable, "-P", "-m", __name__, str(listener.fileno())],
            stdin=subprocess.PIPE,
            stdout=output,
            stderr=output,
            pass_fds=[listener.fileno()],
            env={name: value for name, value in os.environ.items() if not name.startswith("PREFECT_")},
            start_new_session=True,  # it must outlast Ctrl-C, to record how the flow ended
        )
        listener.close()
        with server:  # closes its input, and waits for it
            try:
                # The socket is already listening, so this waits until the server is up or has died.
                urllib.request.urlopen(f"{url}/health", timeout=_START_SECONDS).close()
            except OSError as error:
                output.seek(0)
                said = output.read().decode(errors="replace").strip().rpartition("\n")[2]
                raise SkewlineError(
                    f"The temporary Prefect server did not start ({said or error}). Use --no-prefect, or set "
                    "PREFECT_API_URL to a server of your own."
                ) from error
            yield url


def _bypass_proxy() -> None:
    """A desk's web proxy cannot reach this machine's loopback."""
    others = urllib.request.getproxies().get("no")
    if others != "*":
        os.environ.update(no_proxy=f"{others},127.0.0.1" if others else "127.0.0.1")


def _serve(listener: int) -> None:
    home = Path(tempfile.mkdtemp(prefix="skewline-prefect-"))
    threading.Thread(target=_end_with_parent, args=(home,), daemon=True).start()
    os.chdir(home)  # Prefect reads settings from files in the working folder
    os.environ.update(
        PREFECT_HOME=str(home),
        PREFECT_SERVER_ANALYTICS_ENABLED="false",
        PREFECT_SERVER_REGISTER_BLOCKS_ON_START="false",
        PREFECT_SERVER_UI_ENABLED="false",
        DO_NOT_TRACK="1",
    )
    gc.set_threshold(200_000)  # collecting while Prefect builds its models is a third of the start-up
    import uvicorn
    from prefect.server.api.server import create_app

    config = uvicorn.Config(create_app(ephemeral=True, final=True), log_level="error")
    uvicorn.Server(config).run(sockets=[socket.socket(fileno=listener)])


def _end_with_parent(home: Path) -> None:
    os.read(sys.stdin.fileno(), 1)
    shutil.rmtree(home, ignore_errors=True)
    os._exit(0)


if __name__ == "__main__":
    _serve(int(sys.argv[1]))
