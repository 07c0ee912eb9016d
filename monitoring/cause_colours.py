"""The colour of each cause of lost data, which is the same in every figure."""

CAUSE_COLOURS = {
    "telemetry": "@series-1",
    "power": "@series-2",
    "maintenance": "@series-3",
    "testing": "@series-4",
    "equipment": "@series-5",
    "calibration": "@series-6",
    "unknown": "@series-7",
    # Missing data that no entry explains. The plot of a gap tints it alike.
    "unexplained": "@critical",
}
