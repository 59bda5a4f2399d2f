"""Reads an antenna's pattern: MSI (Planet), or a table of azimuth and dBi."""

import re
from pathlib import Path

import numpy as np

from ....model.arrays import Floats
from ....model.errors import InputError
from ....model.geometry.antennas import PATTERN_COLUMNS
from ..access import MAX_DOCUMENT_BYTES, excerpt, read_bytes, reading
from ..column_names import words
from ..interpretation import Interpretation
from ..text.cells import to_numbers
from ..text.decoding import decode
from ..text.parsing import SKIPPED, parse_table, plain_lines
from .shapes import check_count

_DIPOLE_DBI = 2.15
_WIDEST_GAP_DEG = 90
_MOST_DB = 400
_CUT = re.compile(r"(?i)\s*(horizontal|vertical)(?:\s+(\d+))?\s*")
_GAIN = re.compile(r"(?im)^[ \t]*gain\b[^\d\n+-]*([-+]?\d+(?:[.,]\d*)?).*")
_TILT = re.compile(r"(?im)^[ \t]*(?:\w+[ _])?tilt\b[^\d\n]*(\d+(?:[.,]\d*)?)")
_ANGLES = {"azimuth", "az", "azi", "angle", "bearing", "phi", "deg", "degrees", "azimut"}
_NO_LOSS = np.zeros((1, 2))


def read_pattern(path: Path, meaning: Interpretation) -> Floats:
    """(A, 3), as `PATTERN_COLUMNS`."""
    with reading(path):
        text = decode(read_bytes(path, MAX_DOCUMENT_BYTES))
        check_count(text.count("\n"))
        lines = plain_lines(text)
        is_msi = any(map(_CUT.fullmatch, lines))
        cuts = _msi(lines, meaning) if is_msi else _table(text, meaning)
        cuts = [_circle(cut, meaning) for cut in cuts]
    angles = np.union1d(cuts[0][:, 0], cuts[1][:, 0])
    gain, loss = (np.interp(angles, *cut.T, period=360) for cut in cuts)
    meaning.content = (
        f"a pattern of {gain.min():.4g} to {gain.max():.4g} dBi, strongest at "
        f"{angles[gain.argmax()]:g}° clockwise from its heading"
    )
    meaning.facts += ["the same at every elevation"] * (not loss.any())
    return np.column_stack([angles, gain, loss])


def _msi(lines: list[str], meaning: Interpretation) -> list[Floats]:
    """The horizontal gain and the vertical loss, each as rows of an angle and decibels."""
    if not (stated := _GAIN.search("\n".join(lines))):
        raise InputError("MSI needs a line such as `GAIN 12 dBi`. Add it.")
    peak = float(stated[1].replace(",", "."))
    if "dbi" not in stated[0].lower():
        meaning.facts.append(f"its gain of {peak:g} is in dBd")
        peak += _DIPOLE_DBI
    rows: dict[str, list[Floats]] = {}
    counts, name = {}, None
    for number, line in enumerate(lines, 1):
        if heading := _CUT.fullmatch(line):
            if (name := heading[1].upper()) in rows:
                raise InputError(f"line {number} starts a second {name} cut. Keep one pattern.")
            rows[name], counts[name] = [], heading[2]
        elif name and not SKIPPED.match(line) and not line.lstrip()[0].isalpha():
            rows[name].append(_pair(line, number))
    for name, count in {"HORIZONTAL": None, **counts}.items():
        # Some makers close the circle with a row for 360°.
        if not (found := len(rows.get(name, []))) or found < int(count or 0):
            raise InputError(
                f"the {name} cut has {found} rows{f' of {count}' * bool(count)}. Is the file whole?"
            )
    horizontal, vertical = (np.array(rows.get(n, _NO_LOSS)) for n in ("HORIZONTAL", "VERTICAL"))
    for cut in (horizontal, vertical):
        if cut[:, 1].max() <= 0 < -cut[:, 1].min():
            meaning.facts.append("negative values taken as attenuations")
            cut[:, 1] *= -1
    horizontal[:, 1] = peak - horizontal[:, 1]
    if vertical[:, 1].any():
        _tell_tilt("\n".join(lines), vertical, meaning)
    return [horizontal, vertical]


def _tell_tilt(text: str, vertical: Floats, meaning: Interpretation) -> None:
    """A maker's electrical tilt is in the vertical cut already, so the header's is not added."""
    angles = (vertical[:, 0] + 180) % 360 - 180
    beam = angles[np.lexsort((abs(angles), vertical[:, 1], abs(angles) > 90))[0]]
    way = f"{abs(beam):g}° {'down' if beam > 0 else 'up'}" if beam else "level"
    meaning.facts.append(f"its beam points {way}")
    for tilt in (float(each.replace(",", ".")) for each in _TILT.findall(text)):
        if tilt > abs(beam) + 1:
            meaning.doubts.append(
                f"its TILT of {tilt:g}° is not applied, and its vertical cut points {way}. For a "
                "tilted antenna, shift that cut's angles"
            )


def _pair(line: str, number: int) -> Floats:
    cells = re.split(r",?[\s;]+", line.strip(" \t;,"))
    try:
        pair = to_numbers(cells if len(cells) > 1 else cells[0].split(","))
    except ValueError:
        pair = np.zeros(0)
    if pair.shape != (2,) or pair.dtype.kind == "c":
        raise InputError(f"line {number} is `{excerpt(line, 40)}`. Give an angle and its dB.")
    return pair


def _table(text: str, meaning: Interpretation) -> list[Floats]:
    table = parse_table(text)
    parts = {at: set(words(table.names[at])) for at in table.data}
    vertical = [at for at in parts if table.names[at] == PATTERN_COLUMNS[2]]
    rest = [at for at in parts if at not in vertical]
    angles = [at for at in rest if parts[at] & _ANGLES][:1] or rest[:1]
    rest = [at for at in rest if at not in angles]
    gains = [at for at in rest if re.search("(?i)gain|db[id]", table.names[at])] or rest
    if len(gains) != 1 or parts[gains[0]] & {"attenuation", "loss", "linear", "relative"}:
        raise InputError(
            "a pattern needs one column of azimuths in degrees and one of gains in dBi. Give a "
            "header such as azimuth_deg,gain_dbi, or an MSI file."
        )
    values = table.finite_numbers([*angles, *gains, *vertical]).real
    table.tell(meaning, [*angles, *gains, *vertical])
    if parts[angles[0]] & {"rad", "radians"}:
        values[:, 0] = np.degrees(values[:, 0])
    if re.search(r"(?i)dbd", table.names[gains[0]]):
        meaning.facts.append("its gains are in dBd")
        values[:, 1] += _DIPOLE_DBI
    elif values[:, 1].max() == 0 > values[:, 1].min():
        meaning.doubts.append(
            "its peak is 0 dBi, as that of a normalized pattern is. If it is one, add the "
            "antenna's gain to every row"
        )
    return [values[:, :2], values[:, [0, 2]] if vertical else _NO_LOSS]


def _circle(cut: Floats, meaning: Interpretation) -> Floats:
    """With each angle once, rising from 0 to below 360."""
    if not (abs(cut) <= [360, _MOST_DB]).all():
        raise InputError(f"angles must lie within ±360°, and levels within ±{_MOST_DB} dB.")
    angles, first, place = np.unique(cut[:, 0] % 360, return_index=True, return_inverse=True)
    if len(np.unique(cut[:, 0])) < len(cut) and (cut[first, 1][place] != cut[:, 1]).any():
        raise InputError("an angle is given twice, with different levels. Keep one cut.")
    gaps = np.diff(angles, append=angles[0] + 360)
    if gaps.max() > _WIDEST_GAP_DEG and np.ptp(cut[:, 1]):
        meaning.doubts.append(
            f"the pattern has no value for {gaps.max():g}° after {angles[gaps.argmax()]:g}°, and "
            "is interpolated there. Give the whole circle, in degrees"
        )
    return np.column_stack([angles, cut[first, 1]])
