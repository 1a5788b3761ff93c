"""Runs a fleet through seeded faults, then compares the store with what was measured."""
