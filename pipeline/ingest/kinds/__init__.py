"""The kinds of input: the layouts that each comes in, how its records become rows, and of which table."""

from pipeline.ingest.kinds import chain, events, grid, positions, prices, rates, weights

# In the order in which a header is offered to them. Prices ask the least of it, so they come last.
KINDS = {
    kind.name: kind
    for kind in (
        positions.HOLDINGS,
        chain.CHAIN,
        weights.WEIGHTS,
        grid.GRID,
        rates.RATE_CURVE,
        events.EVENTS,
        prices.PRICES,
    )
}
