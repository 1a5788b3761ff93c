"""Files of readings that people bring from home oximeters."""
