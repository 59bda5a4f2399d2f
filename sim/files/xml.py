"""Parses XML in any encoding. Entities could swell or fetch, so a DOCTYPE is refused."""

import re
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

from ...model.errors import InputError
from .text.decoding import decode

_PROLOG = re.compile(r"\A(?:[^<]+|<\?.*?\?>|<!--.*?-->)*+", re.DOTALL)


def parse_xml(data: bytes, kind: str) -> Element:
    """`kind` names the format, for messages."""
    declared = re.match(rb"\s*<\?xml[^>]*encoding\s*=\s*[\"']([\w.-]+)", data)
    code_page = declared[1].decode() if declared else "cp1252"
    # A declaration that is legible as ASCII is wrong if it says UTF-16.
    text = decode(data, "cp1252" if code_page.lower().startswith("utf") else code_page)
    # It counts only before the root: further down, a balloon in KML may quote a web page.
    if re.match(r"<!(DOCTYPE|ENTITY)", _PROLOG.sub("", text, count=1), re.IGNORECASE):
        raise InputError(f"a DOCTYPE or an entity is not accepted. Remove it: {kind} needs none.")
    text = re.sub(r"\A\s*<\?xml\s[^>]*>", lambda found: "\n" * found[0].count("\n"), text)
    try:
        return ElementTree.fromstring(text)
    except ElementTree.ParseError as error:
        raise InputError(
            f"not well-formed XML ({error}). Correct that, or export it again as {kind}."
        ) from None
