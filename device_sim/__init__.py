"""Physics and physiology that feed the reference device with raw sensor signals."""
