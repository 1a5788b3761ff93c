"""`respinos analyze`: the signal chain on a file, with no server."""
