"""The pieces of a page. Every function escapes the text that it is given, and gives markup."""

import re
from collections.abc import Iterable, Sequence
from html import escape

WIDE_SCREEN = "min-width: 760px"
"""From here on the page has two columns."""
_CARD_SIGNS = 8
"""More would break a card's number across two lines."""
_STYLE = """
body { font: 16px/1.45 system-ui, sans-serif; color: #1c1c1c; background: white;
  max-width: 940px; margin: 0 auto; padding: 16px; overflow-wrap: break-word }
h1 { margin: 0; font-size: 1.7em }
h2 { margin: 0 0 2px; font-size: 1.15em }
body > section { margin: 16px 0 }
p { margin: 4px 0 }
.quiet { color: #555; font-size: .9em }
.whole { white-space: nowrap }
.verdict, .warning { padding: 10px 16px; margin: 14px 0; border-left: 5px solid #0072B2;
  background: #eef5fa }
.verdict { font-size: 1.15em }
.warning { border-color: #D55E00; background: #fdf1e7 }
.cards { display: grid; grid-template-columns: repeat(auto-fit, minmax(145px, 1fr)); gap: 10px;
  margin: 16px 0 }
.cards > div { padding: 8px 10px; border: 1px solid #ddd; border-radius: 6px }
.cards .quiet { font-size: .8em }
.cards b { display: block; font-size: 1.6em }
.cards .long { font-size: 1.15em; line-height: 2 }
main { display: grid; grid-template-columns: minmax(0, 1fr); gap: 30px 28px; margin: 28px 0 }
section { break-inside: avoid }
img { display: block; width: 100%; max-width: 480px; margin-top: 6px }
table { border-collapse: collapse; margin: 8px 0; font-size: .92em;
  font-variant-numeric: tabular-nums }
th, td { padding: 4px 10px 4px 0; text-align: left; vertical-align: top;
  border-bottom: 1px solid #e4e4e4 }
pre { background: #f6f6f6; padding: 12px; white-space: pre-wrap; font-size: .85em }
summary { cursor: pointer; color: #0072B2; padding: 4px 0 }
.scroll { overflow-x: auto }
"""
_WIDE_STYLE = """
main { grid-template-columns: repeat(2, minmax(0, 1fr)) }
section:not(.half) { grid-column: 1 / -1 }
picture img { max-width: none }
th, td { padding-right: 18px }
"""
_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"
_MOST_ROWS = 24
_POWER_OF_TEN = re.compile(r"\d[\d.]*e-\d+")
"""A browser would break the line at its minus."""


def tag(name: str, text: str, style: str = "") -> str:
    return f"<{name}{f' class={style}' * bool(style)}>{escape(text)}</{name}>"


def document(
    title: str, answer: Iterable[str], subtitle: str, lead: Iterable[str], sections: Iterable[str]
) -> str:
    """`answer` is the verdict and the warnings. What was run, and the evidence, follow them."""
    style = f"{_STYLE}@media ({WIDE_SCREEN}) {{{_WIDE_STYLE}}}"
    return "\n".join(
        [
            '<!doctype html><html lang="en"><head><meta charset="utf-8">',
            '<meta name="viewport" content="width=device-width, initial-scale=1">',
            f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}">',
            f"{tag('title', title)}<style>{style}</style></head><body>",
            tag("h1", title),
            *answer,
            tag("p", subtitle, "quiet"),
            *lead,
            "<main>",
            *sections,
            "</main></body></html>\n",
        ]
    )


def cards(entries: Iterable[Sequence[str]]) -> str:
    """Each entry is a name, a value, and any lines of small print."""
    inner = (
        escape(name)
        + tag("b", value, "long" * (len(value) > _CARD_SIGNS))
        + "".join(tag("div", note, "quiet") for note in notes)
        for name, value, *notes in entries
    )
    whole = (_POWER_OF_TEN.sub(r"<span class=whole>\g<0></span>", card) for card in inner)
    return f"<div class=cards>{''.join(f'<div>{card}</div>' for card in whole)}</div>"


def section(title: str, about: str, *markup: str, half: bool = False) -> str:
    head = tag("h2", title) + tag("p", about, "quiet") * bool(about)
    return f"<section{' class=half' * half}>{head}{''.join(markup)}</section>"


def table(
    header: Sequence[str], rows: Iterable[Sequence[str]], count: int = 0, most: int = _MOST_ROWS
) -> str:
    """The first `most` rows. `count` is their whole number, if `rows` holds only the first."""
    rows = list(rows)
    lines = ["".join(tag("th", cell).replace(".", ".<wbr>") for cell in header)] * bool(header)
    lines += ["".join(map(_cell, row)) for row in rows[:most]]
    more = max(count, len(rows)) - most
    rest = tag("p", f"… and {more:,} more.", "quiet") if more > 0 else ""
    body = "".join(f"<tr>{line}</tr>" for line in lines)
    return f"<div class=scroll><table>{body}</table></div>{rest}"


def _cell(text: str) -> str:
    """A number or an interval stays on one line, and a narrow screen scrolls the table."""
    return tag("td", text, "whole" * (len(text) < 32 and text.lstrip("+-<")[:1].isdigit()))


def folded(label: str, markup: str) -> str:
    return f"<details>{tag('summary', label)}{markup}</details>"


def warnings(sentences: Sequence[str], most: int = 6) -> list[str]:
    """The first few in sight, and the rest folded."""
    shown = [tag("p", f"Warning: {each.removesuffix('.')}.", "warning") for each in sentences]
    rest = shown[most:]
    return shown[:most] + [folded(f"{len(rest):,} more warnings", "".join(rest))] * bool(rest)
