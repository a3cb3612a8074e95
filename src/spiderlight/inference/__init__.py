"""Priors, the likelihood, samplers and results."""
