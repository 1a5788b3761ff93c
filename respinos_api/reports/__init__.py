"""The PDF report of one patient and period."""
