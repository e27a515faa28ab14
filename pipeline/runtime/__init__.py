"""What a stage runs in: its context, the Dask fan-out, and the bookkeeping of what is out of date."""
