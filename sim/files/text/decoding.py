"""Decodes a file's bytes as text, in whatever encoding it was saved."""

import codecs
import re
from contextlib import suppress

from ....model.errors import InputError

# UTF-32 comes first: its little-endian mark begins with that of UTF-16.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32-le",
    codecs.BOM_UTF32_BE: "utf-32-be",
    codecs.BOM_UTF16_LE: "utf-16-le",
    codecs.BOM_UTF16_BE: "utf-16-be",
    codecs.BOM_UTF8: "utf-8",
}
_CONTROLS = [chr(code) for code in range(32) if chr(code) not in "\t\n\r\f"]


def decode(data: bytes, code_page: str = "cp1252") -> str:
    """Text from Unicode in any form or, failing that, from `code_page`."""
    if data.startswith(b"PK\x03\x04"):
        raise InputError(
            "the file is a spreadsheet or a zip archive, not text. Save it as plain text."
        )
    encoding = _marked_encoding(data) or _wide_encoding(data)
    try:
        text = data.decode(encoding) if encoding else _decode_narrow(data, code_page)
    except UnicodeError:
        raise InputError(
            f"the file starts like {str(encoding).upper()} text, but is binary, damaged or cut "
            "short. Save it again as UTF-8 text."
        ) from None
    # Joined files have marks inside, and DOS programs end a file with Ctrl-Z.
    text = text.replace("\ufeff", "").rstrip("\x1a")
    if "\x1b" in text:  # a capture of a serial port keeps the terminal's colours
        text = re.sub(r"\x1b\[[\d;]*m", "", text)
    if any(control in text for control in _CONTROLS):
        raise InputError(
            "the file holds binary data, not text. Check that it is the right file and is whole. "
            "Raw samples don't say their type: save them as .npy or .mat."
        )
    if not text or text.isspace():
        raise InputError("the file is empty. Save it again with its content.")
    # Python's csv module on Windows ends a line with CR CR LF.
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")


def _marked_encoding(data: bytes) -> str | None:
    return next((name for mark, name in _MARKS.items() if data.startswith(mark)), None)


def _wide_encoding(data: bytes) -> str | None:
    """UTF-16 or UTF-32 without a mark, told by the zero bytes of its ASCII characters."""
    head = data[:4096]
    zeros = [head[start::4].count(0) / max(len(head[start::4]), 1) for start in range(4)]
    if min(zeros[2:]) > 0.9 and zeros[0] < 0.5:
        return "utf-32-le"
    if min(zeros[:2]) > 0.9 and zeros[3] < 0.5:
        return "utf-32-be"
    even, odd = zeros[0] + zeros[2], zeros[1] + zeros[3]
    if abs(even - odd) > 0.5:
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def _decode_narrow(data: bytes, code_page: str) -> str:
    for encoding in ("utf-8", code_page, "cp1252"):
        with suppress(ValueError, LookupError):
            return data.decode(encoding)
    return data.decode("latin-1")
