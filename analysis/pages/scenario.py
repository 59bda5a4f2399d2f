"""A scenario as TOML, for the foot of a page."""

from typing import Any

from ...sim.files.toml_text import as_toml
from ...sim.log.header import Header
from . import markup


def file_lines(header: Header) -> list[str]:
    return [markup.tag("p", line, "quiet") for line in header.files]


def scenario_section(header: Header, about: str = "As it was given, with any changes.") -> str:
    versions = ", ".join(f"{name} {version}" for name, version in header.versions.items())
    return markup.section(
        "Scenario",
        about,
        markup.tag("pre", as_toml(header.given)),
        markup.folded(
            "With every default filled in, even those that don't apply",
            markup.tag("pre", as_toml(_without_tracks(header.scenario))),
        ),
        markup.tag("p", f"Made with {versions}.", "quiet"),
    )


def _without_tracks(scenario: dict[str, Any]) -> dict[str, Any]:
    """Without the waypoints that a file gave, which may run to megabytes."""

    def brief(target: dict[str, Any]) -> dict[str, Any]:
        return target | {"waypoints": None} if target.get("track_file") else target

    targets = {"targets": list(map(brief, scenario["targets"]))} if "targets" in scenario else {}
    return scenario | {"target": brief(scenario["target"])} | targets
