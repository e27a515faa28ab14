"""What every stage is given."""

from dataclasses import dataclass, field

from pipeline.runtime.fanout import Fanout, InProcess
from pipeline.settings import Settings
from pipeline.store.store import Store


@dataclass(frozen=True)
class Context:
    """`store` and `settings` can be sent to workers; `fanout` stays in this process."""

    store: Store
    settings: Settings = field(default_factory=Settings)
    fanout: Fanout = field(default_factory=InProcess)
