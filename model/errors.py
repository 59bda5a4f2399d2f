"""The error that bad input raises, in every layer."""

from .text.wording import worded


class InputError(ValueError):
    """Something that the user gave is wrong. The message names the cause and the fix."""

    def __init__(self, *parts: object) -> None:
        super().__init__(*(worded(part) if isinstance(part, str) else part for part in parts))
