"""Errors that a user reads. Each message names the cause and the remedy."""


class CouldNotDo(Exception):
    """The input was fine, but the job could not be done: exit code 1."""


class BadInput(ValueError):
    """A flag, setting or file is wrong: exit code 2."""
