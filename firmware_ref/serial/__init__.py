"""Serial links: one decoder for each wire format, and the port that feeds it."""
