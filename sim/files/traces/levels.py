"""Tells the unit of a trace's channel columns, and converts them to the channel f."""

from collections.abc import Callable

import numpy as np

from ....model.arrays import Array, Complexes, Flags, Floats
from ....model.errors import InputError
from ..access import excerpt
from ..column_names import (
    is_gain,
    is_loss,
    is_only_linear,
    is_polar,
    is_signal_strength,
    level_unit,
    may_be_power,
    unknown_quantity,
)
from ..interpretation import Interpretation
from .keys import LevelUnit, TraceKeys

SAY_UNIT = 'Set fading.unit to "amplitude", "power", "db", "dbm" or "loss_db"'
WORDS: dict[LevelUnit, str] = {
    "amplitude": "amplitude",
    "iq": "real and imaginary parts",
    "power": "power",
    "db": "gain in dB",
    "dbm": "dBm",
    "loss_db": "loss in dB",
    "loss_linear": "loss as a power ratio",
}
_CONTRARY: dict[LevelUnit, tuple[str, ...]] = {
    "amplitude": ("db", "dbm", "power"),
    "iq": ("db", "dbm"),
    "power": ("db", "dbm"),
    "db": ("amplitude",),
    "dbm": ("amplitude",),
    "loss_db": ("amplitude", "dbm"),
    "loss_linear": ("db", "dbm"),
}
_CODE_GAP_DB = 30
"""Fading has no lone value this far above all the others."""
_LOW_CODES = (-999, -9999, -99999, -32768)
_TURNS = ((0, 2 * np.pi), (-np.pi, 2 * np.pi), (0, 360), (-180, 360))
Place = Callable[[int, int], str]


def find_unit(
    names: list[str], levels: Array, notes: str, keys: TraceKeys, meaning: Interpretation
) -> LevelUnit | None:
    """The unit by the names and fading.unit, which must agree. None if neither gives one."""
    given, is_insisted = keys.unit, bool(keys.unit and keys.columns)
    for name in () if is_insisted else filter(is_polar, names):
        raise InputError(
            f"`{excerpt(name)}` seems to be a phase. Name the magnitudes alone with "
            "fading.columns and fading.unit, or give real and imaginary columns."
        )
    said = {level_unit(name): f"`{excerpt(name)}`" for name in reversed(names)}
    losses = [f"`{excerpt(name)}`" for name in names if is_loss(name)]
    is_positive = 2 * np.count_nonzero(np.real(levels) > 0) > levels.size
    if given:
        contrary = [said[unit] for unit in _CONTRARY[given] if unit in said]
        if given in ("db", "dbm") and is_positive:
            contrary += losses
        for name in () if is_insisted else contrary:
            raise InputError(
                f'the name {name} contradicts fading.unit = "{given}". Correct the unit or, if '
                "the name misleads, also give fading.columns."
            )
        meaning.facts += [f"despite the name {name}" for name in contrary[:1]]
        return given
    if "power" in said:
        raise InputError(
            f'{said["power"]} seems to be a power |f|². Set fading.unit to "power", which takes '
            'its square root, or if it is in decibels to "db" or "dbm".'
        )
    if "dbm" in said:
        raise InputError(
            f'{said["dbm"]} is a received power, not a channel gain. Set fading.unit = "dbm", '
            "and fading.variance to one over the transmitted power in mW."
        )
    if "db" in said:
        if len(said) > 1 or 0 < len(losses) < len(names):
            raise InputError(
                f"{(losses or [said['db']])[0]} is {'a loss' if losses else 'in dB'}, but other "
                "columns are not named so. Choose the channels with fading.columns or, if all "
                "hold the same, say what with fading.unit."
            )
        if losses and is_positive:
            return "loss_db"
        if losses or (is_positive and is_loss(notes)):
            meaning.doubts.append(
                "the file speaks of a loss, but its values are taken as gains in dB. "
                'Set fading.unit to "db" or "loss_db"'
            )
        elif (usual := np.median(np.real(levels))) > 20 or (
            np.quantile(np.real(levels), 0.25, method="lower") > 0 and not all(map(is_gain, names))
        ):
            meaning.doubts.append(
                f"values around {usual:.3g} dB are taken as gains, but may be losses. "
                'Set fading.unit to "db" or "loss_db"'
            )
        return "db"
    seldom = [is_loss(n) or (is_signal_strength(n) and not level_unit(n)) for n in names]
    if all(seldom):
        raise InputError(f"`{excerpt(names[0])}` is seldom an amplitude |f|. {SAY_UNIT}.")
    if list(said) == ["amplitude"]:
        is_open = any(map(is_only_linear, names)) or unknown_quantity(names)
        return None if is_open and not np.iscomplexobj(levels) else "amplitude"
    if level_unit(notes) in ("db", "dbm"):
        raise InputError(
            f"the text above the numbers mentions dB, but the columns' names don't. {SAY_UNIT}."
        )
    return None


def doubt_amplitudes(
    names: list[str], notes: list[str], levels: Floats, meaning: Interpretation
) -> None:
    """Doubt columns (R, C) that are only assumed to be amplitudes. `notes` have the file's name."""
    usual = np.median(levels, axis=0)
    hints = [text for text in names + notes if may_be_power(text) or is_loss(text)]
    if hints := hints or list(filter(is_signal_strength, names + notes)):
        cause = f"`{excerpt(hints[0], 40)}` suggests a power or a loss"
    elif word := unknown_quantity(names):
        cause = f"`{excerpt(word)}` may mean a power, a loss or decibels"
    elif all(map(level_unit, names)):
        return
    elif any(map(level_unit, names)):
        cause = "only some columns are named so. Choose the channels with fading.columns"
    elif usual.max() > 10 or 0 < usual.max() < 0.01:
        cause = f"values around {usual.max():.3g} may be powers, losses or decibels"
    else:
        return
    meaning.doubts.append(f"the values are taken as amplitudes |f|, but {cause}. {SAY_UNIT}")


def doubt_codes(levels: Array, channel: Complexes, place: Place, meaning: Interpretation) -> None:
    """Loggers write 127, 9999 or 9.91e37 where they have no reading. Both are (R, C)."""
    for at, gains in enumerate(abs(channel).T):
        distinct = np.unique(gains)
        is_lone = len(distinct) > 4 and distinct[-1] > distinct[-2] * 10 ** (_CODE_GAP_DB / 20)
        is_code = gains == distinct[-1] if is_lone else np.isin(levels[:, at], _LOW_CODES)
        for row in np.flatnonzero(is_code & (gains < 1e-40 if not is_lone else True))[:1]:
            meaning.doubts.append(
                f"{place(int(row), at)} is {np.real_if_close(levels[row, at]):g}, far from every "
                "other value, and may stand for a missing reading. Delete such rows or, if it is "
                "real, give fading.columns and fading.unit"
            )
            return


def doubt_phases(levels: Floats, columns: list[int], meaning: Interpretation) -> None:
    """Some of `levels` (R, C) may be phases: they fill one turn to its ends, and never leave it."""
    if len(levels) < 8:
        return
    margin, low, high = np.clip(5 / len(levels), 0.05, 0.25), levels.min(0), levels.max(0)
    for start, turn in _TURNS:
        slack, reach = 1e-3 * turn, margin * turn
        fills = (start - slack <= low) & (low < start + reach)
        fills &= (start + turn - reach < high) & (high <= start + turn + slack)
        fills &= (levels > start + 0.75 * turn).mean(0) > 0.05  # an amplitude's tail is thinner
        if fills.any() and 2 * fills.sum() <= len(columns):
            meaning.doubts.append(
                f"column {columns[fills.argmax()] + 1} stays between {start:.3g} and "
                f"{start + turn:.3g}, and may be a phase. Name the magnitudes with fading.columns"
            )
            return


def to_channel(
    levels: Array, unit: LevelUnit | None, pairs: list[tuple[int, int]] | None, place: Place
) -> Complexes:
    """f (R, C) from `levels` (R, C); or f (R, C/2), if they are `pairs` of real and imaginary."""

    def refuse(bad: Flags, complaint: str) -> None:
        if bad.any():
            raise InputError(f"{place(*divmod(int(bad.argmax()), bad.shape[1]))} {complaint}")

    refuse(np.isnan(levels), "is NaN. Fill the gap, or delete the row.")
    is_complex, real = np.imag(levels) != 0, np.real(levels)
    if unit not in (None, "amplitude", "iq"):
        if pairs:
            raise InputError(f"real and imaginary parts can't be {WORDS[unit]}. Correct the unit.")
        refuse(is_complex, f"is complex, so it can't be {WORDS[unit]}. Correct the unit.")
    if unit in ("db", "dbm", "loss_db"):
        gain_db = -real if unit == "loss_db" else real
        refuse(gain_db > 1000, "is a gain above 1000 dB. Correct it, or the unit.")
        return (10 ** (gain_db / 20)).astype(complex)
    if unit in ("power", "loss_linear"):
        refuse(real < 0, f"is negative, so it can't be {WORDS[unit]}. {SAY_UNIT}.")
        with np.errstate(divide="ignore"):
            levels = real ** (0.5 if unit == "power" else -0.5)
    if unit is None and not pairs and not np.iscomplexobj(levels):
        refuse(
            real < 0,
            'is negative, so the trace may be in dB. Set fading.unit to "db" or, for signed '
            'values, to "amplitude". If it is a phase, name the magnitudes with fading.columns.',
        )
    refuse(np.isinf(levels), "is infinite as a gain. Put a finite number there.")
    refuse(
        np.maximum(abs(levels.real), abs(levels.imag)) > 1e50,
        "is a gain above 1000 dB. Correct it.",
    )
    if not pairs:
        return levels.astype(complex)
    refuse(
        is_complex, "is complex, but is taken as a part. Rename the column, or correct the unit."
    )
    first, second = np.transpose(pairs)
    return levels[:, first] + 1j * levels[:, second]
