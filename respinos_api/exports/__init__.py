"""Readings as files that people take away."""
