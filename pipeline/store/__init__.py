"""The Parquet store: history tables, published runs and reusable work."""
