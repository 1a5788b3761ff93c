"""The one error that a device reports to the person who started it."""


class DeviceError(Exception):
    """The device cannot start or go on. The text names the cause and what to do."""
