"""The companion's shape, heating and light. Imports nothing else of spiderlight."""
