"""Ephemerides, time scales and folding. Knows nothing of the model."""
