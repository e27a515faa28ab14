"""Where shards of work run: this process, an embedded Dask cluster or an existing one."""
