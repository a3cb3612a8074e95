"""A finished fit: its summary, diagnostics, files and exports."""
