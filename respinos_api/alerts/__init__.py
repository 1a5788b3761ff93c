"""Alerts: listing them, and what a clinician does about one."""
