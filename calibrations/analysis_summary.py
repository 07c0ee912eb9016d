"""An analysis's figures, as people read them."""

import math

from arraycenter.output.shape import Column, Table
from calibrations.models import Analysis

_FIGURES = {
    "period_s": ("Period", "s"),
    "gain": ("Gain, sensor over drive", ""),
    "phase_deg": ("Phase", "°"),
    "sensitivity_v_per_m": ("Sensitivity", "V/m"),
    "counts_per_m_s": ("Sensitivity by the reference", "counts/(m/s)"),
    "corner_period_s": ("Corner period", "s"),
    "damping": ("Damping", ""),
    "departure_pct": ("Largest departure from nominal gain", "%"),
    "departure_at_hz": ("Frequency of that departure", "Hz"),
    "departure_deg": ("Largest departure from nominal phase", "°"),
    "distortion_pct": ("Harmonic distortion", "%"),
    "offset": ("Offset", "counts"),
    "misfit_pct": ("Residual of the fit", "%"),
    "sequence_s": ("Length of the sequence", "s"),
}
_COLUMNS = (
    Column("figure"),
    Column("value", kind="number"),
    Column("uncertainty", "± 95 %", "number"),
    Column("unit"),
)


def table(analysis: Analysis) -> Table:
    rows = [
        {"figure": label, "unit": unit}
        | _rounded(analysis.values[key], analysis.uncertainty.get(key))
        for key, (label, unit) in _FIGURES.items()
        if key in analysis.values
    ]
    return Table("figures", str(analysis), _COLUMNS, rows, empty="Nothing could be measured.")


def summary(analysis: Analysis) -> str:
    """Return what was measured in one line, or why nothing was."""
    if analysis.reason:
        return analysis.reason
    forms = {
        "gain": "gain {gain:.5g} at {period_s:.4g} s, phase {phase_deg:.1f}°",
        "damping": "corner {corner_period_s:.4g} s, damping {damping:.3f}",
    }
    parts = [
        form.format(**analysis.values) for key, form in forms.items() if key in analysis.values
    ]
    return "; ".join(parts) or f"{len(analysis.response)} frequencies"


def _rounded(value: float, uncertainty: float | None) -> dict[str, str]:
    """Return the value and its uncertainty as text, to the uncertainty's second digit."""
    if not uncertainty:
        return {
            "value": f"{value:,.0f}" if abs(value) >= 1000 else f"{value:.4g}",
            "uncertainty": "",
        }
    digits = min(max(1 - math.floor(math.log10(uncertainty)), 0), 12)
    return {"value": f"{value:,.{digits}f}", "uncertainty": f"{uncertainty:,.{digits}f}"}
