"""Logs on standard error, and text that any terminal can print."""

import io
import logging
import re
import sys

from pipeline.redaction import redact

_CONTROL = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]")


def printable(text: str) -> str:
    """Without the control characters by which a name in a file could drive the terminal."""
    return _CONTROL.sub("?", text)


class _Handler(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        # sys.stderr is looked up each time: a progress bar swaps it, to keep lines above itself.
        print(printable(redact(self.format(record))), file=sys.stderr, flush=True)


def escape_unencodable() -> None:
    """Under an ASCII locale, as cron has, a name's accent is printed as an escape and does not end the command."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")


def start_logging() -> None:
    for package in ("flows", "pipeline"):
        logger = logging.getLogger(package)
        logger.handlers = [_Handler()]
        logger.setLevel(logging.INFO)
        logger.propagate = False
