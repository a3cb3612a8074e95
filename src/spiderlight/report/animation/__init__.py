"""The companion turning beside its light curve, for talks."""
