"""Synthetic markets: fair ones with their mispriced twins, and the single-factor one of Sepp's paper."""

from pipeline.conventions.underlyings import SYNTHETIC
from pipeline.synthetic.demo import write_demo
from pipeline.synthetic.market import SyntheticMarket
from pipeline.synthetic.single_factor import market_truth, write_market

__all__ = ["SYNTHETIC", "SyntheticMarket", "market_truth", "write_demo", "write_market"]
