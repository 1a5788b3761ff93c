"""Waveforms and device events."""
