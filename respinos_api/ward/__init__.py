"""The ward list."""
