"""A scenario's tables as TOML that people can read: a short list stays on one line."""

import json
import re
from typing import Any


def as_toml(scenario: dict[str, Any]) -> str:
    """Keys without a value are left out."""
    tables = {name: value for name, value in scenario.items() if isinstance(value, dict)}
    events = scenario.get("events") or []
    plain = {name: scenario[name] for name in scenario if name not in (*tables, "events")}
    blocks = [
        _pairs(plain),
        *([f"[{name}]", *_pairs(table)] for name, table in tables.items()),
        *(["[[events]]", *_pairs(event)] for event in events),
    ]
    return "\n\n".join("\n".join(block) for block in blocks if block)


def _pairs(table: dict[str, Any]) -> list[str]:
    return [
        f"{key if re.fullmatch(r'[A-Za-z0-9_-]+', key) else _value(key)} = {_value(value)}"
        for key, value in table.items()
        if value is not None
    ]


def _value(value: Any) -> str:
    if isinstance(value, dict):
        return f"{{{', '.join(_pairs(value))}}}"
    if isinstance(value, list) and value and isinstance(value[0], dict):
        return "[\n" + "".join(f"    {_value(item)},\n" for item in value) + "]"
    if isinstance(value, list):
        return f"[{', '.join(map(_value, value))}]"
    if isinstance(value, float):
        return repr(value)  # JSON spells infinity otherwise
    return json.dumps(value, ensure_ascii=False)
