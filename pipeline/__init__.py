"""Data and stages: ingest, the store, the Dask fan-out and the report."""
