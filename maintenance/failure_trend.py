"""Whether failures come ever faster: the Laplace test, with exact levels for small counts."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from fractions import Fraction

LEVEL = 0.05
# Flags are cut below the level that is stated, which leaves room for times rounded to the day.
_CUTOFF = 0.04
FEWEST_FAILURES = 5
_EXACT_UP_TO = 60


@dataclass(frozen=True)
class LaplaceTest:
    """The result of a Laplace test.

    `p` is the chance, at a constant rate, of failures lying this late or later.
    """

    score: float
    p: float


def laplace(times: Iterable[float], end: float) -> LaplaceTest | None:
    """Return the test of failures watched until `end`, or None if they are too few.

    The clock starts at the first failure, so time before the equipment or its records existed
    can't pass for a rise. Failures at the same instant are one event, as they aren't independent.
    """
    moments = sorted({time for time in times if time < end})
    if len(moments) < FEWEST_FAILURES:
        return None
    first, *later = moments
    count = len(later)
    total = math.fsum((time - first) / (end - first) for time in later)
    score = (total - count / 2) / math.sqrt(count / 12)
    if count <= _EXACT_UP_TO:
        return LaplaceTest(score, _uniform_sum_below(count - total, count))
    # The normal tail, with the first term that corrects it where that makes the test stricter.
    density = math.exp(-(score**2) / 2) / math.sqrt(2 * math.pi)
    correction = density * (3 * score - score**3) / (20 * count)
    normal = math.erfc(score / math.sqrt(2)) / 2
    return LaplaceTest(score, normal + (correction if correction * score > 0 else 0))


def verdicts(tests: Sequence[LaplaceTest | None]) -> list[str]:
    """Return "ageing", "improving", "no trend" or "too few" for each of several tests.

    The chance of any false "ageing" among them is within `LEVEL`.
    """
    chances = {index: test.p for index, test in enumerate(tests) if test}
    labels = dict.fromkeys(chances, "no trend")
    labels |= dict.fromkeys(_holm(chances), "ageing")
    labels |= dict.fromkeys(_holm({index: 1 - p for index, p in chances.items()}), "improving")
    return [labels.get(index, "too few") for index in range(len(tests))]


def _holm(chances: dict[int, float]) -> list[int]:
    """Return the keys of the chances that are significant by Holm's method."""
    significant: list[int] = []
    for index in sorted(chances, key=chances.__getitem__):
        if chances[index] > _CUTOFF / (len(chances) - len(significant)):
            break
        significant.append(index)
    return significant


def _uniform_sum_below(limit: float, count: int) -> float:
    """Return the chance that `count` uniform numbers from 0 to 1 add up to less than `limit`.

    This is the Irwin–Hall distribution. It is summed in fractions, since its terms all but cancel.
    """
    x = Fraction(limit)
    terms = ((-1) ** k * math.comb(count, k) * (x - k) ** count for k in range(int(x) + 1))
    return float(sum(terms, Fraction()) / math.factorial(count))
