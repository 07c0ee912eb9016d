"""Polynomial responses, which turn a slow sensor's counts into its quantity."""

import math
from typing import Any

from arraycenter.errors import Refusal, quoted

MAX_COEFFICIENTS = 24


def parse(text: str) -> str:
    """Return coefficients as they are stored: with spaces between, the constant first."""
    try:
        coefficients = [float(word) for word in text.split()]
    except ValueError:
        coefficients = [math.nan]
    if len(coefficients) > MAX_COEFFICIENTS or not all(map(math.isfinite, coefficients)):
        raise Refusal(
            f"{quoted(text)} is not a polynomial: write up to {MAX_COEFFICIENTS} coefficients "
            "with spaces between, the constant first, as in 12.5 0.01"
        )
    # One that ignores the counts would give the same healthy reading whatever happened.
    if coefficients and not any(coefficients[1:]):
        raise Refusal(f"the polynomial {quoted(text)} is a constant")
    return " ".join(map(repr, coefficients))


def of_response(response: Any) -> tuple[str, str] | None:
    """Return the coefficients and input unit of a StationXML `Response`, if it is a polynomial.

    A file may give only the sensor's stage, which is a polynomial in volts. The gains of the later
    stages then make it one in counts. A response that can't be used is refused.
    """
    whole = response.find("{*}InstrumentPolynomial")
    polynomial = response.find("{*}Stage/{*}Polynomial") if whole is None else whole
    if polynomial is None:
        return None
    coefficients = parse(" ".join(_coefficients(polynomial)))
    if not coefficients:
        raise Refusal("the polynomial has no coefficients")
    if whole is None:
        coefficients = _in_counts(coefficients, polynomial)
    return coefficients, polynomial.findtext("{*}InputUnits/{*}Name", "").strip()


def _coefficients(polynomial: Any) -> list[str]:
    """Return the coefficients as written. Files number them from 0, from 1 or not at all."""
    elements = polynomial.findall("{*}Coefficient")
    numbers = [element.get("number", "") for element in elements]
    if all(number.isdecimal() and len(number) < 9 for number in numbers):
        elements.sort(key=lambda element: int(element.get("number")))
    return [element.text or "nothing" for element in elements]


def _in_counts(coefficients: str, polynomial: Any) -> str:
    later_stages = polynomial.getparent().itersiblings("{*}Stage")
    gains = [stage.findtext("{*}StageGain/{*}Value", "1") for stage in later_stages]
    output = polynomial.findtext("{*}OutputUnits/{*}Name", "")
    if not gains and "count" not in output.lower():
        raise Refusal("no stage turns the polynomial's output into counts")
    try:
        gain = math.prod(map(float, gains))
        terms = [float(term) / gain**power for power, term in enumerate(coefficients.split())]
    except (ValueError, ArithmeticError):
        raise Refusal("a gain after the polynomial is not a usable number") from None
    return parse(" ".join(map(repr, terms)))
