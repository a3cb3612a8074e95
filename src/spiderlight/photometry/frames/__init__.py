"""From CCD frames to counts."""
