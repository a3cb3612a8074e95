"""The statistical model: priors, noise and likelihood, and the Fit that joins them to a sampler."""
