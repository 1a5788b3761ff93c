"""Finished sessions."""
