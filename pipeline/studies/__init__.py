"""One folder a question, holding its spec, stage, tables and report sections."""
