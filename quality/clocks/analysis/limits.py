"""The limits of the clock checks. Pages import these without loading SciPy."""

# A clock that is further out than this is wrong.
LIMIT_S = 0.5
NEIGHBOURS = 5
FARTHEST_KM = 400
# A pair's reference is made from this many of its first days, and needs at least the fewest.
REFERENCE_DAYS = 30
FEWEST_DAYS = 3
# The days to either side that help a day to choose among its peaks.
CONTEXT_DAYS = 3
# The band reaches nearly to 0.5 Hz. A little is allowed for a rate that is stated as measured.
LOWEST_RATE = 0.99
# Less data than this is what spills over midnight from another day, and makes no day of its own.
SPILL_S = 1200
