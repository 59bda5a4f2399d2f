"""The colours that every figure shares."""

# Okabe and Ito's palette, which readers with the common colour blindnesses can tell apart.
# Its yellow comes last, as it is faint on white.
COLOURS = ["#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000", "#F0E442"]
GREY = "#6B6B6B"


def colour(index: int) -> str:
    """The palette's colour at `index`, starting over when it runs out."""
    return COLOURS[index % len(COLOURS)]


def literal(text: str) -> str:
    """A user's text, escaped so that matplotlib does not read it as mathematics."""
    return text.replace("$", r"\$")
