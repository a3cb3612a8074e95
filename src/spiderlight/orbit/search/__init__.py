"""Find an orbital period and a conjunction in light curves. ``search.search`` is the way in."""
