"""What the device, the worker and the API share."""
