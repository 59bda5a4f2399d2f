"""The colours and sizes that every figure shares."""

# Okabe and Ito's palette, which readers with the common colour blindnesses can tell apart.
# Its yellow comes last, as it is faint on white.
COLOURS = ["#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000", "#F0E442"]
GREY = "#6B6B6B"
MARKERS = "osD^vP<X"
DASHES = ("-", "--", "-.", ":")
"""With the markers, they tell curves apart in a grey print."""
COLUMN_IN = 3.5
"""A journal's column. Every figure is laid out for this width."""
PAGE_IN = 7.2
HEIGHT_IN = 2.7
FONT_PT = 8.5
"""Legends and notes are a step smaller, at 7 points."""


def colour(index: int) -> str:
    """The palette's colour at `index`, starting over when it runs out."""
    return COLOURS[index % len(COLOURS)]


def marker(index: int) -> str:
    return MARKERS[index % len(MARKERS)]


def literal(text: str) -> str:
    """A user's text, so that matplotlib neither reads it as mathematics nor, for starting with an
    underscore, leaves it out of a legend. A notebook's class goes by its own name."""
    text = text.replace("__main__:\n", "").replace("__main__:", "")
    return " " * text.startswith("_") + text.replace("$", r"\$")
