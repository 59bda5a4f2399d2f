"""Figures with their intervals as a LaTeX table, which needs no package."""

import math
import re
from collections.abc import Iterable, Sequence
from typing import Any

_ESCAPES = {
    **{sign: f"\\{sign}" for sign in "#$%&_{}"},
    "\\": r"\textbackslash{}",
    "^": r"\textasciicircum{}",
    "~": r"\textasciitilde{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    '"': r"\texttt{\char34}",
    "`": r"\textasciigrave{}",
    "µ": r"$\mu$",
    # After a row's end, these would be taken for its arguments.
    "[": "{[}",
    "*": "{*}",
}
_NOTHING = "--"
_NO_INTERVAL = r"^{\dagger}"
_SMALLEST_PLAIN = 1e-3


def escaped(text: str) -> str:
    return re.sub("-(?=-)", "-{}", "".join(_ESCAPES.get(sign, sign) for sign in _one_line(text)))


def number(value: Any, digits: int = 4) -> str:
    """A cell for a value without an interval."""
    if isinstance(value, bool) or not isinstance(value, int | float):
        return escaped(str(value))
    if not math.isfinite(value):
        return _NOTHING if math.isnan(value) else "$" + "-" * (value < 0) + r"\infty$"
    shown, _, power = f"{float(f'{value:.{digits}g}'):.12g}".partition("e")
    shown = str(value) if isinstance(value, int) and not power else shown
    return f"${shown}$" if not power else rf"${shown} \times 10^{{{int(power)}}}$"


def estimate(value: float, low: float, high: float) -> str:
    """A cell such as 0.636 ± 0.007, with as many digits as its interval leaves meaning to."""
    if math.isnan(value) or math.isnan(low):
        return number(value)
    if (low, high) in ((0, 1), (-1, 1)) or math.isinf(high - low):
        return f"${value:.3f}{_NO_INTERVAL}$"
    size = max(abs(low), abs(high))
    power = math.floor(math.log10(size)) if 0 < size < _SMALLEST_PLAIN else 0
    value, low, high = (each / 10**power for each in (value, low, high))
    narrow, wide = sorted((high - value, value - low))
    width = max(narrow, wide / 10) if narrow > 0 else wide
    # Two digits of the width if it starts with 1 or 2, and else one.
    digits = max(0, -math.floor(math.log10(width / 3))) if width > 0 else 3
    shown = round(value, digits)
    # Outwards from the value as shown, so that the interval never shrinks.
    below, above = (
        max(0, math.ceil(gap * 10**digits - 1e-6)) / 10**digits
        for gap in (shown - low, high - shown)
    )
    text = f"{shown:.{digits}f}"
    if abs(high + low - 2 * value) < 10**-digits and below:
        text += rf" \pm {max(below, above):.{digits}f}"
    else:
        text += f"^{{+{above:.{digits}f}}}_{{-{below:.{digits}f}}}"
    return rf"$({text}) \times 10^{{{power}}}$" if power else f"${text}$"


def tabular(
    rows: Sequence[Sequence[str]], labels: int, notes: Iterable[str], over: str = ""
) -> str:
    """`rows` hold LaTeX, with a header first. The first `labels` columns name a row.

    `notes` are plain text, and become comments. `over` is a line above the header.
    """
    width = len(rows[0])
    header, *body = (" & ".join(row) + r" \\" for row in rows)
    lines = [f"% {_one_line(note)}" for note in notes]
    lines += [rf"\begin{{tabular}}{{{'l' * labels}{'r' * (width - labels)}}}", r"\hline"]
    lines += [rf"{over} \\"] * bool(over) + [header, r"\hline", *body, r"\hline"]
    if any(_NO_INTERVAL in line for line in body):
        foot = rf"\footnotesize ${_NO_INTERVAL}$Too few independent events for an interval."
        lines.append(rf"\multicolumn{{{width}}}{{l}}{{{foot}}}")
    return "\n".join([*lines, r"\end{tabular}", ""])


def _one_line(text: str) -> str:
    return "".join(sign if sign.isprintable() else " " for sign in text)
