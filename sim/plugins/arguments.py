"""The literal arguments in a name such as `own:Mine(margin_db=3)`. Nothing is evaluated."""

import ast
import math
import re
from typing import Any, NamedTuple

from ...model.errors import InputError

_CALL = re.compile(r"([^(]*)(\(.*)?", re.DOTALL)
_WORDS = {"true": True, "false": False, "inf": math.inf}
"""As a scenario file spells them."""


class Call(NamedTuple):
    class_name: str
    arguments: list[Any]
    keywords: dict[str, Any]


def call_in(name: str) -> Call:
    """What follows the colon of `module:Class` or `module:Class(arguments)`."""
    parts = _CALL.fullmatch(name.partition(":")[2].strip())
    assert parts
    try:
        call = ast.parse(f"f{parts[2] or '()'}", mode="eval").body
    except (SyntaxError, ValueError, RecursionError, MemoryError):
        call = None
    has_tail = bool(parts[2]) and not parts[2].endswith(")")  # Python would skip a comment
    if has_tail or not (isinstance(call, ast.Call) and isinstance(call.func, ast.Name)):
        raise InputError(f"{name:.200} can't be read: write it as in own:Mine(margin_db=3)")
    keywords = {}
    for each in call.keywords:
        if each.arg is None or each.arg in keywords:
            raise InputError(f"{name:.200} must name each keyword, and only once")
        keywords[each.arg] = _literal(each.value, name)
    return Call(parts[1].strip(), [_literal(each, name) for each in call.args], keywords)


class _Spelled(ast.NodeTransformer):
    def visit_Name(self, node: ast.Name) -> ast.expr:
        return ast.Constant(_WORDS[node.id]) if node.id in _WORDS else node


def _literal(node: ast.expr, name: str) -> Any:
    try:
        return ast.literal_eval(_Spelled().visit(node))
    except (ValueError, TypeError, OverflowError, RecursionError):
        raise InputError(
            f"{name:.200} has an argument that is no plain value, and nothing is evaluated: give "
            "numbers, text in quotes, True, False, None, or lists and dicts of those"
        ) from None
