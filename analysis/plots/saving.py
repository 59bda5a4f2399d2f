"""A figure as a file, in any of the formats that the commands offer."""

from collections.abc import Iterable
from pathlib import Path
from typing import Any, BinaryIO

from matplotlib.figure import Figure

from ..writing import writing
from .figure_formats import file_names

_SIGNATURE = "cloudradar, with Matplotlib"
_METADATA: dict[str, Any] = {
    "png": {"Software": _SIGNATURE},
    "pdf": {"Creator": _SIGNATURE, "CreationDate": None},
    "svg": {"Creator": _SIGNATURE, "Date": None},
}


def save_as(figure: Figure, stem: Path, formats: Iterable[str]) -> list[Path]:
    """Write STEM.png, STEM.pdf or the like, and give their paths.

    One that we wrote earlier in another format is written again, or it would show old numbers.
    """
    paths = [stem.with_name(f"{stem.name}.{kind}") for kind in formats]
    others = (stem.with_name(name) for name in file_names(stem.name))
    for path in [*paths, *(each for each in others if each not in paths and _is_ours(each))]:
        with writing(path) as file:
            write_figure(figure, file, path.suffix[1:])
    return paths


def write_figure(figure: Figure, file: BinaryIO, kind: str, dpi: int = 300) -> None:
    figure.savefig(file, format=kind, dpi=dpi, metadata=_METADATA[kind])


def _is_ours(path: Path) -> bool:
    """Version 0.1.0 signed nothing, and wrote only PNG."""
    return path.is_file() and (path.suffix == ".png" or _SIGNATURE.encode() in path.read_bytes())
