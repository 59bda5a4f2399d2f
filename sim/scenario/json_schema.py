"""The scenario's keys as a JSON Schema, with which an editor completes and checks a TOML file."""

from typing import Any

from pydantic.json_schema import GenerateJsonSchema

from . import fields
from .schema import Settings

_LIMITS = {"ge": "minimum", "gt": "exclusiveMinimum", "le": "maximum", "lt": "exclusiveMaximum"}


def scenario_schema() -> dict[str, Any]:
    """In draft 7, which editors know. The rules that tie keys together are left to a run."""
    schema = Settings.model_json_schema(
        ref_template="#/definitions/{model}", schema_generator=_ForToml
    )
    schema["definitions"] = schema.pop("$defs")
    about = {"$schema": "http://json-schema.org/draft-07/schema#", "title": "cloudradar scenario"}
    return about | _in_draft_7(schema)


class _ForToml(GenerateJsonSchema):
    """TOML has no null, and some keys have spellings that only their validators know."""

    def nullable_schema(self, schema: Any) -> Any:
        return self.generate_inner(schema["schema"])

    def default_schema(self, schema: Any) -> Any:
        found = super().default_schema(schema)
        if isinstance(found.get("default"), dict | None):
            found.pop("default", None)
        return found

    def field_title_should_be_set(self, schema: Any) -> bool:
        return False

    def function_before_schema(self, schema: Any) -> Any:
        found, validator = super().function_before_schema(schema), schema["function"]["function"]
        if validator is fields.spelled_infinity:
            return {"anyOf": [found, {"enum": list(fields.INFINITY_WORDS)}]}
        if validator is fields.listed:
            return {"anyOf": [found, found["items"]]}
        return found

    def model_schema(self, schema: Any) -> Any:
        found = super().model_schema(schema)
        rivals: dict[str, list[str]] = {}
        for group in getattr(schema["cls"], "alternatives", ()):
            for name in group:
                rivals.setdefault(name, []).extend(other for other in group if other != name)
        if rivals:
            found["dependencies"] = {
                name: {"not": {"anyOf": [{"required": [other]} for other in others]}}
                for name, others in rivals.items()
            }
        return found


def _in_draft_7(value: Any) -> Any:
    if isinstance(value, list):
        return list(map(_in_draft_7, value))
    if not isinstance(value, dict):
        return value
    found = {
        _LIMITS.get(name, name): _in_draft_7(item)
        for name, item in value.items()
        if name not in ("discriminator", "title")
    }
    if "$ref" in found and len(found) > 1:  # there, a reference hides what stands beside it
        found["allOf"] = [{"$ref": found.pop("$ref")}]
    return found
