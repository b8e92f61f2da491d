"""What a device raises. The message names the device, the cause and, where there is one, the remedy."""


class DeviceError(Exception):
    """A device refused a command, reported a fault of its own, or is not what the settings say."""


class ReplyLost(DeviceError):
    """One command went unanswered, and may or may not have been obeyed. The link is usable again."""


class LinkLost(DeviceError):
    """The link is gone and its handle closed. Only `open` brings it back."""


class TractorStalled(DeviceError):
    """The encoder does not agree with the move that was asked for."""
