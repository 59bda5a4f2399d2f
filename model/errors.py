"""The error that bad input raises, in every layer."""


class InputError(ValueError):
    """Something that the user gave is wrong. The message names the cause and the mend."""
