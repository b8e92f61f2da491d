"""The errors that the analysis raises."""


class InvalidInput(ValueError):
    """An argument is impossible. The message names it."""


class NoEstimate(Exception):
    """The data are valid, but do not determine what was asked for."""
