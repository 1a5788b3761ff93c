"""Export and erasure of one patient, whole."""
