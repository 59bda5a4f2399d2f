"""A figure as a file, in any of the formats that the commands offer."""

from collections.abc import Iterable
from pathlib import Path
from typing import Any, BinaryIO

from matplotlib.figure import Figure

from ..exports.outputs import writing

_UNDATED: dict[str, Any] = {"pdf": {"CreationDate": None}, "svg": {"Date": None}}


def save_as(figure: Figure, stem: Path, formats: Iterable[str]) -> list[Path]:
    """Write STEM.png, STEM.pdf or the like, and give their paths."""
    paths = [stem.with_name(f"{stem.name}.{kind}") for kind in formats]
    for path in paths:
        with writing(path) as file:
            write_figure(figure, file, path.suffix[1:])
    return paths


def write_figure(figure: Figure, file: BinaryIO, kind: str, dpi: int = 300) -> None:
    figure.savefig(file, format=kind, dpi=dpi, metadata=_UNDATED.get(kind))
