"""Spirometry tests, predicted values and uploads of telephone calls."""
