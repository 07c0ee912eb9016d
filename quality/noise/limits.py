"""The limits of the daily checks. NumPy is not needed to read them."""

FLAT_PCT = 10
CLIPPED_PCT = 50
SPIKY_PCT = 25
FEWEST_SPIKES = 10
DEAD_DB = -5
NOISE_DB = 15

# The lowest and highest passing value of each quantity, and its unit.
LIMITS: dict[str, tuple[float | None, float | None, str]] = {
    "flat_line": (None, FLAT_PCT, "% of the time"),
    "clipping": (None, CLIPPED_PCT, "% of hours"),
    "spikes": (None, SPIKY_PCT, "% of hours"),
    "dead_channel": (DEAD_DB, None, "dB over the NLNM"),
    "noise": (-NOISE_DB, NOISE_DB, "dB"),
}

# Periods in seconds: local noise, distant P waves, the microseism and surface waves.
BANDS = {"0.2–0.4 s": (0.2, 0.4), "1–2 s": (1, 2), "4–8 s": (4, 8), "30–60 s": (30, 60)}
MICROSEISM = "4–8 s"
LONG_PERIODS = "30–60 s"

# With less data than this, one earthquake could fill the day.
FEWEST_HOURS = 6
# A channel's usual level is the median of its latest ordinary days.
HISTORY_DAYS = 30
FEWEST_HISTORY_DAYS = 5
ORDINARY_DB = 10
NEIGHBOURS = 8
NEIGHBOURHOOD_KM = 100
# The gain check follows only changes, which the microseism shares over much greater distances.
WITNESS_KM = 600

# Real records stray from their nominal rate by a few parts in a thousand at most.
RATE_TOLERANCE = 0.01
SUSPECT_TIME_PCT = 50
# A receiver may be switched on only now and then, to save power.
UNLOCKED_DAYS = 3
