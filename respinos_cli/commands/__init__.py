"""One module a command; each has `register(app)` and imports its heavy parts when run."""
