"""What a defect means for the data, in words for someone who only uses it."""

_MEANINGS = {
    "sensitivity": "The gain is out of tolerance, so amplitudes are wrong.",
    "gain_change": "The gain has changed, so amplitudes are wrong.",
    "natural_frequency": "The sensor's response has changed near its corner.",
    "free_period": "The sensor's response has changed near its corner.",
    "damping": "The sensor's response has changed near its corner.",
    "mass_position": "The sensor's mass is off centre, which can distort the signal.",
    "dc_offset": "The signal has a large constant offset.",
    "flat_line": "The samples stay at one value, and hold no signal.",
    "clipping": "The signal is cut off at its peaks.",
    "spikes": "The signal has spikes that are not ground motion.",
    "dead_channel": "Data arrives, but it is too quiet to hold any ground motion.",
    "noise": "The background level is abnormal: the channel is noisy, or its gain is wrong.",
    "polarity": "The signal is upside down.",
    "amplitude": "Earthquakes come out too large or too small, compared with the other channels.",
    "timing": "Earthquakes come out early or late, compared with the other channels.",
    "clock": "The station's clock is wrong, so its samples carry the wrong times.",
    "orientation": "The horizontal components do not point where the metadata says.",
    "relative_gain": "Amplitudes are too large or too small, compared with a sensor beside it.",
    "relative_polarity": "The signal is upside down, compared with a sensor beside it.",
    "relative_angle": "Compared with a sensor beside it, it does not point as the metadata says.",
    "coherence": "The signal is not the ground motion that a sensor beside it records.",
    "gain": "The gain has changed and the metadata has not, so amplitudes are wrong.",
    "sample_rate": "The sample rate is not the metadata's, so the response may be wrong too.",
    "time_flags": "The datalogger doubts its own clock, so the samples may carry the wrong times.",
}


def meaning_of(quantity: str) -> str:
    """Return what a defect in this quantity means, or "" for one that a person made up."""
    return _MEANINGS.get(quantity, "")
