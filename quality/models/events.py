"""Detections, and what each said of each channel."""
