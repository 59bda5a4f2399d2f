"""The file formats of figures. Nothing here loads matplotlib, so a wrong one is refused at once."""

from collections.abc import Iterable

from ...model.errors import InputError

FORMATS = ("png", "pdf", "svg")
Formats = str | Iterable[str]
"""Such as "pdf", "pdf,svg" or ["pdf", "svg"]."""


def checked_formats(figures: Formats) -> list[str]:
    given = figures.split(",") if isinstance(figures, str) else figures
    names = [str(name).strip().lower().removeprefix(".") for name in given]
    if not names or set(names) - set(FORMATS):
        raise InputError(f"figures is {figures!r}: use png, pdf or svg, or several as in pdf,svg")
    return list(dict.fromkeys(names))


def file_names(*stems: str) -> tuple[str, ...]:
    """Of these figures, in every format."""
    return tuple(f"{stem}.{kind}" for stem in stems for kind in FORMATS)
