"""Where notifications go outside Respinos, and how their delivery stands."""
