"""From the sections of a spec file to simulations, their shards on the cluster, and rows of results."""
