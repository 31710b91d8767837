"""What the drivers share."""

from limbkit_core.errors import LimbkitError

RETRY_S = 0.5  # between attempts to reach a device that was lost


class DeviceError(LimbkitError):
    """A device cannot be opened."""
