"""The append-only trail of who read or changed which patient's data."""
