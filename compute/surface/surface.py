"""What every fitted surface can tell, whichever method made it."""

from abc import ABC, abstractmethod

from compute.arrays import Flags, Floats, Real


class Surface(ABC):
    """An arbitrage-free surface on a forward of 1. Maturities are in years; log-moneyness is ln(K/F)."""

    @abstractmethod
    def implied_vol(self, maturity: float, log_moneyness: Real) -> Floats:
        """Black vol."""

    @abstractmethod
    def local_vol(self, maturity: float, log_moneyness: Real) -> Floats:
        """Dupire's local vol at time `maturity` and ln(S/F) = `log_moneyness`."""

    @abstractmethod
    def covers(self, maturity: float, log_moneyness: Real) -> Flags:
        """Whether quotes, rather than extrapolation, decide the surface there."""
