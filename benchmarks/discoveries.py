"""How much of the ranking is luck: nights of 500 hedged straddles, of which ten or none are truly rich.

Returns are Student's t and share a market factor. Nothing tells the verdicts of the fat tails beforehand.
"""

import sys
from dataclasses import fields

import numpy as np

from compute.traded.discoveries import q_values
from compute.traded.interval import TradedDays, mean_pnl, p_value

NAMES, PLANTED, DAYS, REALISED = 500, 10, 63, 0.5


def night(draws: np.random.Generator, freedom: int) -> tuple[float, ...]:
    market, own = draws.standard_t(freedom, DAYS), draws.standard_t(freedom, (NAMES, DAYS))
    returns = np.sqrt(1 - 2 / freedom) * (0.5 * market + np.sqrt(0.75) * own)
    returns[:PLANTED] *= REALISED
    unknown = [np.full(DAYS, np.nan)] * (len(fields(TradedDays)) - 1)
    trades = [TradedDays(pnl, *unknown) for pnl in returns**2 - 1]
    alone = sum(mean_pnl(each, DAYS, 0.95).side[-1] != 0 for each in trades[PLANTED:])
    p = np.array([p_value(each, DAYS) for each in trades])
    stands = q_values(p) < 0.05
    false_share = stands[PLANTED:].sum() / max(stands.sum(), 1)
    return alone, false_share, stands[:PLANTED].mean(), (q_values(p[PLANTED:]) < 0.05).any()


def main(nights: int = 40) -> None:
    print(
        "| Tails | Lucky verdicts, alone | False share of those that stand | Planted found | Fair nights with any |"
    )
    print("|---|---:|---:|---:|---:|")
    for name, freedom in {"Normal": 1000, "t, 6": 6, "t, 4": 4}.items():
        draws = np.random.default_rng(freedom)
        alone, *shares = np.mean([night(draws, freedom) for _ in range(nights)], axis=0)
        print(f"| {name} | {alone:.0f} | {' | '.join(f'{share:.1%}' for share in shares)} |", flush=True)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
