"""`track`: a search's tracks, and the folder that holds their table and map."""

import os
from dataclasses import replace
from pathlib import Path

import pandas as pd

from ..log import LogLike, source_of
from ..plots.figure_formats import Formats, checked_formats, file_names
from ..tracking.logged_search import LoggedSearch
from ..tracking.result import Tracks, tracks_of
from ..tracking.tracker import Tuning
from ..writing import checked_folder, writing

_TABLE, _MAP = "tracks.csv", "tracks"


def track(
    log: LogLike,
    output: str | os.PathLike[str] | None = None,
    *,
    process_noise: float = Tuning.process_noise,
    height_m: float = Tuning.height_m,
    overwrite: bool = False,
    progress: bool = False,
    figures: Formats = "png",
) -> Tracks:
    """Track the plots that arrived in a search, finished or not, and score the tracks.

    `process_noise` is the horizontal acceleration's power density, in m²/s³. New tracks are sought
    at `height_m`, give or take half of it. tracks.csv and a map go into the folder `output`, if
    one is given. `figures` is "png", "pdf" or "svg", or several.
    """
    tuning, formats = Tuning(process_noise, height_m), checked_formats(figures)
    search = LoggedSearch(source_of(log))
    if output is None:
        return tracks_of(search, tuning, progress=progress)
    from ..plots.saving import save_as  # matplotlib takes longer to load than a minute to track
    from ..plots.tracks import tracks_figure

    folder = Path(output).expanduser()
    paths = checked_folder(folder, (_TABLE, *file_names(_MAP)), overwrite)
    with writing(folder / _TABLE) as file:

        def write(rows: pd.DataFrame) -> None:
            text = rows.round(6).to_csv(index=False, header=not file.tell(), lineterminator="\n")
            file.write(text.encode())

        tracks = tracks_of(search, tuning, write, progress)
    files = (folder / _TABLE, *save_as(tracks_figure(tracks), folder / _MAP, formats))
    for path in set(paths) - set(files):
        path.unlink(missing_ok=True)  # it would pass for these tracks'
    return replace(tracks, files=files)
