"""Finished pieces of work, kept by fingerprint so that no run repeats them."""

from dataclasses import dataclass

from pipeline.store.files import Files

SHARDS = "work/shards"


@dataclass(frozen=True)
class Shards:
    """A key is a fingerprint of all that decides the content, so any process may write it, twice even.

    Content is Parquet, npz or JSON, never a pickle: a store can be shared. Any shard may be pruned.
    """

    files: Files

    def get(self, stage: str, key: str) -> bytes | None:
        return self.files.read(f"{SHARDS}/{stage}/{key}")

    def put(self, stage: str, key: str, content: bytes) -> None:
        self.files.write(f"{SHARDS}/{stage}/{key}", content)

    def keys(self, stage: str) -> set[str]:
        return set(self.files.names(f"{SHARDS}/{stage}"))
