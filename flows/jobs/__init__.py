"""The jobs, each a table of contents of its stages. They run alike with and without Prefect."""
