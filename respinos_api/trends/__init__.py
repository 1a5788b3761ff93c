"""Trends, time in range and nights."""
