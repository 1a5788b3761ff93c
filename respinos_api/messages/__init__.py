"""Chat between a patient and the care team."""
