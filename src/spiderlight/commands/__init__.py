"""One module for each command: it reads files, calls the package and writes files."""
