"""The whole installation, to and from one archive."""
