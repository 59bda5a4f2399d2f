"""The paper's own figure numbers, and the values that its text states (arXiv 1501.05371)."""

from collections.abc import Mapping
from typing import NamedTuple

import pandas as pd


class PaperFigure(NamedTuple):
    number: int
    """In the paper, whose Fig. 1 shows the system."""
    title: str
    x: str = ""
    y: str = ""


FIGURES = {
    "cf_distance_by_capacity": PaperFigure(2, "CF, 3 sensors", "capacity_nats", "bhattacharyya"),
    "cf_pd_by_capacity": PaperFigure(3, "CF, Pfa 0.01", "capacity_nats", "pd"),
    "cf_roc": PaperFigure(4, "CF, 5 nats a pulse", "pfa", "pd"),
    "cf_spectra": PaperFigure(5, "CF, 5 nats a pulse"),
    "af_distance_by_power": PaperFigure(6, "AF, 3 sensors", "power_db", "bhattacharyya"),
    "af_distance_by_sensors": PaperFigure(7, "AF, 5 dB", "sensors", "bhattacharyya"),
    "af_roc": PaperFigure(8, "AF, 5 dB, 3 sensors", "pfa", "pd"),
}
"""By their files' names."""
PD = {"joint": 0.7251, "waveform": 0.4556}
"""By scheme, at `PD_AT`. The text gives them for Fig. 4, and the same point lies in Fig. 3."""
PD_AT = {"capacity_nats": 5.0, "pfa": 0.01}
LONG_TERM_LOSS = 0.3
"""Of the short-term design's B: "about 30%" in "the high SNR regime" of Fig. 6."""
PUBLISHED = "published.csv"


def joint_at_highest_power(rows: pd.DataFrame) -> tuple[float, float, float]:
    """From Fig. 6's rows: the power in dB, and B of the short-term and the long-term design."""
    power_db = float(rows["power_db"].to_numpy().max())
    found = _by_scheme(rows.loc[rows["power_db"] == power_db], "bhattacharyya")
    return power_db, found["joint, short-term"], found["joint, long-term"]


def beside_ours(tables: Mapping[str, pd.DataFrame]) -> pd.DataFrame:
    """A row for each stated value whose figure is among `tables`."""
    rows = []
    if (roc := tables.get("cf_roc")) is not None:
        ours = _by_scheme(roc.loc[roc["pfa"] == PD_AT["pfa"]], "pd")
        names = {"joint": "joint", "waveform": "waveform-only"}
        rows += [(4, f"Pd of {names[scheme]} design", PD[scheme], ours[scheme]) for scheme in PD]
    if (distances := tables.get("af_distance_by_power")) is not None:
        power_db, short, long = joint_at_highest_power(distances)
        what = f"share of B that long-term design loses at {power_db:g} dB"
        rows.append((6, what, LONG_TERM_LOSS, 1 - long / short))
    return pd.DataFrame(rows, columns=["figure", "quantity", "published", "ours"])


def _by_scheme(rows: pd.DataFrame, column: str) -> dict[str, float]:
    return dict(zip(rows["scheme"], rows[column], strict=True))
