"""Vendors' files into the history tables.

formats/ turns bytes into rows of text, layouts/ says which column is what, kinds/ makes and checks the values,
and merging.py brings them into the store. run.py is the table of contents.
"""

from pipeline.ingest.report import FileReport, IngestReport
from pipeline.ingest.run import ingest

__all__ = ["FileReport", "IngestReport", "ingest"]
