"""Errors that a user reads. Each names the cause and the remedy, in the parts of a `Message`."""

from tester.messages import Message, Part


class _Told(Exception):
    def __init__(self, *parts: Part) -> None:
        super().__init__(Message(*parts))


class CouldNotDo(_Told):
    """The input was fine, but the job could not be done: exit code 1."""


class BadInput(_Told, ValueError):
    """A flag, setting or file is wrong: exit code 2."""
