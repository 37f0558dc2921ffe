"""The one error that bad input may raise."""


class InputError(ValueError):
    """The input cannot be used. The message names the cause and the cure."""
