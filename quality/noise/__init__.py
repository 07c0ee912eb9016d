"""The daily checks of each channel by itself: flat line, clipping, spikes and noise."""
