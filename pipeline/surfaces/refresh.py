"""Reading history that may be out of date: what is needed is calibrated first."""

from collections.abc import Callable
from contextlib import suppress
from typing import TypeVar

from pipeline.errors import OutOfDateError
from pipeline.runtime.context import Context
from pipeline.runtime.daily import Span
from pipeline.settings import Settings
from pipeline.store.overlay import Overlay
from pipeline.store.store import Store
from pipeline.surfaces.calibrate import calibrate
from pipeline.surfaces.plausibility import check_days
from pipeline.surfaces.smiles import read_smiles

Read = TypeVar("Read")


def refresh(context: Context, stale: OutOfDateError) -> None:
    for stage in (calibrate, read_smiles):
        stage(context, stale.underlying, Span(stale.start, stale.end))
    # The door does not need these stored, but each reader would otherwise work them out afresh.
    with suppress(OutOfDateError):
        check_days(context, stale.underlying)


def when_current(read: Callable[[], Read], mend: Callable[[OutOfDateError], None]) -> Read:
    """What `read` gives, once all that it finds out of date has been mended."""
    while True:
        try:
            return read()
        except OutOfDateError as error:
            stale = error
        mend(stale)


def without_writing(store: Store, settings: Settings, read: Callable[[Store], Read]) -> Read:
    """As `when_current`, for those who may only read: days are calibrated in this process, and then forgotten."""
    context = Context(Store(Overlay(store.files)), settings)
    return when_current(lambda: read(context.store), lambda stale: refresh(context, stale))
