"""The job that reads files and computes nothing."""

from collections.abc import Sequence

from flows.session import Finished, Session
from pipeline.ingest import ingest


def ingest_only(session: Session, inputs: Sequence[str], dry_run: bool) -> Finished:
    if dry_run:
        return Finished(ingested=ingest(session.reader, inputs, dry_run=True), dry_run=True)
    with session.writer() as context:
        return Finished(ingested=session.stage("ingest", ingest, context, inputs))
