"""Results as short tables: aligned text in a terminal, and HTML in a notebook."""

from collections.abc import Sequence
from html import escape

Rows = list[list[str]]
_CELL = 'style="text-align:left;vertical-align:top"'


class Text(str):
    """Text that was laid out, and remembers its layout as HTML."""

    html: str


class Shown:
    """A result that prints as its command does."""

    def _text(self) -> str:
        raise NotImplementedError

    def __repr__(self) -> str:
        return str(self._text())

    def _repr_html_(self) -> str:
        # Without these classes, a notebook typesets what stands between two dollar signs.
        return f'<div class="tex2jax_ignore mathjax_ignore">{_html(self._text())}</div>'


def columns(rows: Sequence[Sequence[str]], has_header: bool = False) -> str:
    """Rows as aligned columns. A row's last cell may run on."""
    count = max(map(len, rows))
    widths = [
        max((len(row[place]) for row in rows if len(row) > place + 1), default=0)
        for place in range(count)
    ]
    text = Text("\n".join("   ".join(map(str.ljust, row, widths)).rstrip() for row in rows))
    lines = []
    for number, row in enumerate(filter(any, rows)):
        tag = "th" if has_header and not number else "td"
        spans = [""] * (len(row) - 1) + [f' colspan="{count + 1 - len(row)}"']
        cells = zip(row, spans, strict=True)
        lines.append("".join(f"<{tag} {_CELL}{span}>{escape(x)}</{tag}>" for x, span in cells))
    text.html = f"<table>{''.join(f'<tr>{line}</tr>' for line in lines)}</table>"
    return text


def paragraphs(*blocks: str) -> str:
    text = Text("\n\n".join(filter(None, blocks)))
    text.html = "".join(map(_html, filter(None, blocks)))
    return text


def _html(text: str) -> str:
    if isinstance(text, Text):
        return text.html
    return "<p>" + escape(text).replace("\n", "<br>") + "</p>"
