"""The `respinos` command, and the local processes behind `demo` and `serve`."""
