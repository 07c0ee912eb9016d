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
        later_stages = polynomial.getparent().itersiblings("{*}Stage")
        gains = [stage.findtext("{*}StageGain/{*}Value", "1") for stage in later_stages]
        output = polynomial.findtext("{*}OutputUnits/{*}Name", "")
        coefficients = _in_counts(coefficients, gains, output)
    return coefficients, polynomial.findtext("{*}InputUnits/{*}Name", "").strip()


def _coefficients(polynomial: Any) -> list[str]:
    """Return the coefficients as written. Files number them from 0, from 1 or not at all."""
    elements = polynomial.findall("{*}Coefficient")
    numbers = [element.get("number", "") for element in elements]
    if all(number.isdecimal() and len(number) < 9 for number in numbers):
        elements.sort(key=lambda element: int(element.get("number")))
    return [element.text or "nothing" for element in elements]


def of_obspy_response(response: Any) -> tuple[str, str] | None:
    """Return the same as `of_response` does, for a response that ObsPy has read."""
    if whole := response.instrument_polynomial:
        return _written(whole.coefficients), whole.input_units or ""
    stages = response.response_stages
    for position, stage in enumerate(stages):
        if hasattr(stage, "approximation_type"):
            gains = [later.stage_gain or 1 for later in stages[position + 1 :]]
            coefficients = _in_counts(_written(stage.coefficients), gains, stage.output_units or "")
            return coefficients, stage.input_units or ""
    return None


def _written(coefficients: list[float]) -> str:
    if not coefficients:
        raise Refusal("the polynomial has no coefficients")
    return parse(" ".join(repr(float(coefficient)) for coefficient in coefficients))


def _in_counts(coefficients: str, gains: list[Any], output: str) -> str:
    if "count" in output.lower():
        return coefficients  # It is in counts already, though some files list a digitiser after it.
    if not gains:
        raise Refusal("no stage turns the polynomial's output into counts")
    try:
        gain = math.prod(map(float, gains))
        terms = [float(term) / gain**power for power, term in enumerate(coefficients.split())]
    except (ValueError, ArithmeticError):
        raise Refusal("a gain after the polynomial is not a usable number") from None
    return parse(" ".join(map(repr, terms)))
