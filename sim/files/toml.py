"""Reads a scenario's TOML, and says how to mend a syntax error."""

import re
import tomllib
from pathlib import Path
from typing import Any

from ...model.errors import InputError
from .access import MAX_DOCUMENT_BYTES, excerpt, read_bytes, reading
from .text.decoding import decode

_PATH_HINT = (
    "In double quotes a backslash starts an escape: write a Windows path with forward slashes, "
    "or in single quotes, as 'data\\trace.csv'."
)
_COMMENT = re.compile(r"""("[^"]*"|'[^']*')|#.*""")
# Text pasted from a page has no-break spaces. Those in strings and comments (group 1) stay.
_SPECIAL_SPACE = re.compile(r"""("[^"\n]*"|'[^'\n]*'|#.*)|[\xa0\u2000-\u200b\u202f\u3000]""")
_HINTS = [
    (r"[“”„‘’‚«»]", 'Replace the typographic quotes with plain ones (").'),
    (r"[−–—]", "Replace the typographic dash with a plain minus (-)."),
    (r'"[^"]*\\', _PATH_HINT),
    (r"^\s*(%|;|//)", "A comment starts with #."),
    (r"=\s*[-+]?\d+,\d", "Write a decimal point, not a comma (0.5), and a list as [1, 2]."),
    (r"=\s*(?!true|false)(?i:true|false)\s*$", "Write true and false in lower case."),
    (r"=\s*$", "Give the key a value, or remove the line."),
    (r";\s*$", "Remove the semicolon."),
    (r"(?<![\w.])\.\d|\d\.(?![\w.])", "A number needs a digit on each side of its point: 0.5."),
    (r"=\s*\[.*\d(\s+|\s*;\s*)[-+]?\d", "Separate the items of a list with commas."),
    (r"=\s*[-+]?\d[\d._]*\s*[^\W\d_eE]+\s*$", "Write the number alone: the key gives its unit."),
    (r"=\s*\[?\s*(?!true\b|false\b)([^\W\d]|[./~])", 'Put text in quotes, as in kind = "mac".'),
    (r"^\s*[\w.]+\s*:", "Write key = value, with an equals sign."),
]
_COMMA_LIST = re.compile(r"=\s*\[\s*-?\d+,\d+(,\s+-?\d+,\d+)+\s*\]")


def read_toml(path: Path) -> dict[str, Any]:
    """The tables of a TOML file, with keys and values as they are written."""
    with reading(path):
        text = decode(read_bytes(path, MAX_DOCUMENT_BYTES))
        text = _SPECIAL_SPACE.sub(lambda found: found[1] or " ", text)
        lines = text.split("\n")
        try:
            tables = tomllib.loads(text)
            _refuse_escaped_paths(tables, "")
        except InputError:
            raise
        except RecursionError:
            raise InputError("lists or tables are nested too deeply. Flatten them.") from None
        except ValueError as error:
            raise InputError(_explain(str(error), lines)) from None
        _refuse_decimal_comma_lists(lines)
        return tables


def _code(line: str) -> str:
    """The start of a line, without its comment."""
    return _COMMENT.sub(r"\1", line[:500])


def _explain(complaint: str, lines: list[str]) -> str:
    cause, _, place = complaint.partition(" (at ")
    found = re.match(r"line (\d+)", place)
    if not place:
        return f"not valid TOML ({excerpt(cause)}). Correct that value."
    if found:
        number = int(found[1])
    else:
        number = max(index for index, line in enumerate(lines, 1) if line.strip())
    line = lines[number - 1]
    if "overwrite" in cause or "twice" in cause:
        hint = "A key or a table may appear only once: remove one of them."
    else:
        hints = (hint for pattern, hint in _HINTS if re.search(pattern, _code(line)))
        hint = next(hints, "Write key = value or [table], and close each quote and bracket.")
    where = f"line {number}" if found else f"the end of the file, line {number},"
    return f"{where} is not valid TOML ({excerpt(cause)}): `{excerpt(line)}`. {hint}"


def _refuse_escaped_paths(value: Any, key: str) -> None:
    r"""A path such as "data\new.csv" is valid TOML, with a line break in it."""
    if isinstance(value, dict):
        for name, item in value.items():
            _refuse_escaped_paths(item, f"{key}.{name}" if key else name)
    elif isinstance(value, list):
        for item in value:
            _refuse_escaped_paths(item, key)
    elif isinstance(value, str) and re.search(r"[\b\t\n\f\r]\s?\S", value):
        is_path = key.strip().lower().endswith(("file", "path"))
        if is_path or re.fullmatch(r"[^.]*\.[A-Za-z]\w{1,6}", value):
            raise InputError(
                f"{excerpt(key)} = {excerpt(repr(value))} holds a control character. {_PATH_HINT}"
            )


def _refuse_decimal_comma_lists(lines: list[str]) -> None:
    """[0,5, 0,25] is valid TOML too, for four whole numbers."""
    for number, line in enumerate(lines, 1):
        if "[" in line and _COMMA_LIST.search(_code(line)):
            raise InputError(
                f"line {number} seems to have decimal commas: `{excerpt(line)}`. Write decimal "
                "points or, if these are whole numbers, a space after every comma."
            )
