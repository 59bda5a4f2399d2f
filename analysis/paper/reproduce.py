"""`reproduce`: the paper's figures, and the folder that holds them."""

import os
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from ...model.errors import InputError
from ...model.progress import progress_bar
from ..plots.figure_formats import Formats, checked_formats
from ..plots.saving import save_as
from ..writing import writing
from .data import GRIDS, PaperData
from .figures import paper_figure
from .published import FIGURES, PUBLISHED, beside_ours

_SPECTRA_COLUMNS = ("interference", "curve", "frequency", "density_db")


def reproduce(
    output: str | os.PathLike[str],
    *,
    solver: str = "fast",
    overwrite: bool = False,
    progress: bool = False,
    figures: Formats = "png",
) -> list[Path]:
    """Write the paper's seven result figures into the folder `output`, as NAME.png and NAME.csv.

    `figures` may be "pdf" or "svg" instead, or several. published.csv has the values that the
    paper states beside ours. `solver="paper"` uses the published algorithms, on a coarse grid and
    without simulated points.
    """
    solver, folder = solver.strip().lower(), Path(output).expanduser()
    formats = checked_formats(figures)
    if solver not in GRIDS:
        raise InputError(f"--solver is {solver!r}: use fast or paper")
    if folder.is_file():
        raise InputError(f"{folder} is a file: name a folder")
    paths = [folder / f"{name}.{ending}" for name in FIGURES for ending in (*formats, "csv")]
    paths.append(folder / PUBLISHED)
    for path in () if overwrite else paths:
        if path.exists():
            raise InputError(f"{path} exists: choose another folder, or pass --overwrite")
    folder.mkdir(parents=True, exist_ok=True)
    tables = {}
    with progress_bar(progress, unit=" points") as bar:
        data = PaperData(solver, GRIDS[solver], bar.update)
        for name, which in FIGURES.items():
            bar.set_description(f"Fig. {which.number}")
            tables[name] = pd.DataFrame(getattr(data, name)())
            _write_table(tables[name], folder / f"{name}.csv")
            save_as(paper_figure(name, tables[name]), folder / name, formats)
    _write_table(beside_ours(tables).assign(solver=solver), folder / PUBLISHED)
    return paths


@dataclass(frozen=True, eq=False)
class Reproduction:
    """A folder that `reproduce` wrote, finished or not."""

    path: Path
    tables: dict[str, pd.DataFrame]
    """By the figure's name."""

    @classmethod
    def found_in(cls, folder: Path) -> "Reproduction | None":
        names = [name for name in FIGURES if (folder / f"{name}.csv").is_file()]
        return cls(folder, {name: _read_table(folder, name) for name in names}) if names else None


def _write_table(rows: pd.DataFrame, path: Path) -> None:
    with writing(path) as file:
        file.write(rows.to_csv(index=False, float_format="%.6g", lineterminator="\n").encode())


def _read_table(folder: Path, name: str) -> pd.DataFrame:
    which, path = FIGURES[name], folder / f"{name}.csv"
    wanted = ("scheme", which.x, which.y) if which.x else _SPECTRA_COLUMNS
    try:
        rows = pd.read_csv(path)
        rows = rows.astype(dict.fromkeys(wanted[:-2], str) | dict.fromkeys(wanted[-2:], float))
        beside_ours({name: rows})
    except (ValueError, KeyError) as error:
        raise InputError(
            f"{path} is not as reproduce wrote it, with the columns {', '.join(wanted)} and all "
            "its rows: restore it, or reproduce again"
        ) from error
    return rows
