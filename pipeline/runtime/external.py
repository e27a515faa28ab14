"""Connecting to a Dask scheduler that someone else started."""

import logging
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from distributed import Client, Security
from distributed.versions import VersionMismatchWarning

from pipeline.errors import ClusterError, InputError
from pipeline.redaction import redact
from pipeline.settings.operations import Tls


class _Client(Client):
    def __del__(self) -> None:
        """Dask's would close a client that failed to start, wait for a loop that has ended, and print a traceback."""


@contextmanager
def external_client(address: str, tls: Tls, timeout_seconds: float) -> Iterator[Client]:
    # Dask would log, with tracebacks, what the errors here and in the fan-out say once.
    for name in ("distributed", "distributed.client"):
        logging.getLogger(name).setLevel(logging.CRITICAL)
    security = _security(tls)
    try:
        with warnings.catch_warnings(action="ignore", category=VersionMismatchWarning):
            client = _Client(address, security=security, timeout=timeout_seconds, set_as_default=False)
    except (ValueError, TypeError, RuntimeError) as error:
        raise InputError(
            redact(
                f"--cluster {address}: {error}. Write tcp://HOST:PORT, or tls://HOST:PORT with the [tls] settings."
            )
        ) from None
    except OSError as error:
        raise ClusterError(
            redact(
                f"Could not reach a Dask scheduler at {address} within {timeout_seconds:g} s "
                f"({error.__cause__ or error}). Check that it is running, its address, and the [tls] settings."
            )
        ) from None
    try:
        yield client
    finally:
        with suppress(TimeoutError):  # a silent scheduler does not answer this either
            client.close(timeout=timeout_seconds)


def _security(tls: Tls) -> Security | None:
    if tls.ca_file is None:
        return None
    for name, path in tls:
        if path is not None and not Path(path).is_file():
            raise InputError(f"The setting `tls.{name}` names no file. Give the path of a PEM file.")
    return Security(
        tls_ca_file=tls.ca_file, tls_client_cert=tls.cert, tls_client_key=tls.key, require_encryption=True
    )
