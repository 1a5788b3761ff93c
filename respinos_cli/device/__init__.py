"""What `respinos device`, `calibrate` and `hardware` do once their options are read."""
