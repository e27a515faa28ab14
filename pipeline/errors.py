"""Failures that a user can act on. Each ends a command with one message and no traceback."""

import datetime as dt


class SkewlineError(Exception):
    """The work failed, for a reason that the message gives."""

    exit_code = 1


class InputError(SkewlineError):
    """A file, setting or argument is wrong. The message names the place, the cause and the remedy."""

    exit_code = 2


class ClusterError(SkewlineError):
    """The cluster cannot do any work."""


class OutOfDateError(InputError):
    """Between `start` and `end`, some of an underlying's surfaces are not those that its inputs now give."""

    def __init__(
        self, message: str, underlying: str = "", start: dt.date = dt.date.min, end: dt.date = dt.date.max
    ) -> None:
        super().__init__(message)
        self.underlying, self.start, self.end = underlying, start, end
