"""How a file was understood, in words for the user."""

from dataclasses import dataclass, field


@dataclass
class Interpretation:
    content: str = ""
    """What the file holds."""
    facts: list[str] = field(default_factory=list)
    """What was chosen, assumed or passed over."""
    doubts: list[str] = field(default_factory=list)
    """Readings that may be wrong, each with the key that settles it."""

    def line(self, name: str) -> str:
        return "; ".join([f"{name}: {self.content}", *dict.fromkeys(self.facts)])


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'s' * (number != 1)}"
