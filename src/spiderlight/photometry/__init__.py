"""From frames and logs to calibrated fluxes. Knows nothing of the model."""
