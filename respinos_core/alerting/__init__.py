"""Keeps alerts in the store and tells people of them; the rules are in `clinical`."""
