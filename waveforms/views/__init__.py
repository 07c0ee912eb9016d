"""The pages about waveforms."""
