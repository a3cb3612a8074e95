"""The config's schema, and each job's share of it."""
