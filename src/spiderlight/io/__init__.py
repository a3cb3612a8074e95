"""Files: text in any encoding, tables in any layout, and results written atomically."""
