"""The errors that each instrument's `framing` module raises when it parses a reply."""

from drivers.errors import DeviceError


class Garbled(ValueError):
    """A reply does not have the form that its request needs."""


class Refused(Exception):
    """The instrument understood a request and refused it. The message is its reason, in words."""


class Declined(DeviceError):
    """A `Refused` as callers get it, with the instrument and the request named in its message."""
