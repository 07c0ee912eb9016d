"""Mean time between failures with its 90 % interval, and the spares that a rate calls for."""

from bisect import bisect_left
from dataclasses import dataclass


@dataclass(frozen=True)
class MtbfEstimate:
    failures: int
    failures_per_hour: float
    mtbf_hours: float | None
    mtbf_low_hours: float
    mtbf_high_hours: float | None


def estimate(failures: int, hours: float) -> MtbfEstimate:
    """Return the MTBF for a constant rate. With no failure, only a lower bound exists."""
    from scipy.special import gammaincinv

    # The χ² quantile with 2k degrees of freedom is twice gammaincinv(k, p).
    low = hours / float(gammaincinv(failures + 1, 0.95))
    if not failures:
        return MtbfEstimate(0, 0.0, None, low, None)
    high = hours / float(gammaincinv(failures, 0.05))
    return MtbfEstimate(failures, failures / hours, hours / failures, low, high)


def spares(expected_failures: float, confidence: float = 0.95) -> int:
    """Return the smallest stock that covers a Poisson number of failures with this confidence."""
    from scipy.special import pdtr

    stocks = range(int(2 * expected_failures) + 50)
    return bisect_left(stocks, confidence, key=lambda n: float(pdtr(n, expected_failures)))
