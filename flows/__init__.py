"""The ways in: the `skewline` command, Prefect flows and the schedule."""
