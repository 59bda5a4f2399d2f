"""A scenario as TOML, for the foot of a page."""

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
            markup.tag("pre", as_toml(header.scenario)),
        ),
        markup.tag("p", f"Made with {versions}.", "quiet"),
    )
