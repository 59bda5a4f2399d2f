"""Reads values from a command line's text, and folds tables to plain, lower-case keys."""

import re
import tomllib
from collections.abc import Mapping
from contextlib import suppress
from typing import Any

import numpy as np

from ...model.errors import InputError
from ..files.in_memory import InMemory
from .logged import LoggedTable
from .python_values import carrier_of

_BARE_POINT = re.compile(r"(?<![\w.])(?=\.\d)|(?<=\d\.)(?=[eE][-+]?\d|[\s,\]}]|$)")
"""Where TOML wants a 0 that people leave out, as in .3 and 5."""


def parse_value(text: str) -> Any:
    """`text` as a TOML value, or else as it stands."""
    pieces = re.split(r"""("[^"]*"|'[^']*')""", text)
    pieces[::2] = [_BARE_POINT.sub("0", unquoted) for unquoted in pieces[::2]]
    for attempt in (text, "".join(pieces)):
        with suppress(tomllib.TOMLDecodeError, RecursionError):
            return tomllib.loads(f"value = {attempt}")["value"]
    return text.strip()


def parse_values(text: str) -> list[Any]:
    """Values between commas, each as `parse_value` reads it. A list may be one of them."""
    whole = parse_value(f"[{text}]")
    if isinstance(whole, list):
        return whole
    return list(map(parse_value, split_at_commas(text)))


def split_at_commas(text: str) -> list[str]:
    """The pieces that aren't blank. Commas within brackets stay, as do brackets in quotes there."""
    pieces, depth, quote, is_escaped = [""], 0, "", False
    for character in text:
        if quote:
            quote = "" if character == quote and not is_escaped else quote
            is_escaped = character == "\\" and not is_escaped
        elif depth and character in "'\"":
            quote = character
        else:
            depth += (character in "([{") - (character in ")]}")
        if character == "," and not depth:
            pieces.append("")
        else:
            pieces[-1] += character
    return [piece for piece in pieces if piece.strip()]


def fold(value: Any, path: str = "") -> Any:
    """A plain copy with keys and kinds in lower case. A user's own options keep theirs."""
    if name := carrier_of(path[:-1], value):
        return name
    if isinstance(value, LoggedTable):
        value = value.as_given()
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    if isinstance(value, list | tuple):
        return [fold(item, path) for item in value]
    if not isinstance(value, Mapping) or path.startswith("design.options."):
        return value if not hasattr(value, "__fspath__") else str(value)
    folded: dict[str, Any] = {}
    for name, item in value.items():
        name = str(name).strip().lower()
        if name in folded:
            raise InputError(f"{path}{name} is given twice, in different letter case: keep one")
        is_kind = name == "kind" and isinstance(item, str)
        folded[name] = item.strip().lower() if is_kind else fold(item, f"{path}{name}.")
    if isinstance(folded.get("links"), InMemory) and "graph_file" not in folded:
        folded["graph_file"] = folded.pop("links")
    return folded
