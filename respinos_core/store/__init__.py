"""MongoDB, one module a collection; each declares its own in `COLLECTIONS`."""
