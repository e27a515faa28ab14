"""Failures that a user can act on. Each ends a command with one message and no traceback."""


class SkewlineError(Exception):
    """The work failed, for a reason that the message gives."""

    exit_code = 1


class InputError(SkewlineError):
    """A file, setting or argument is wrong. The message names the place, the cause and the remedy."""

    exit_code = 2


class ClusterError(SkewlineError):
    """The cluster cannot do any work."""


class OutOfDateError(InputError):
    """An underlying has days that were ingested or corrected since they were last calibrated."""

    def __init__(self, message: str, underlying: str = "") -> None:
        super().__init__(message)
        self.underlying = underlying
