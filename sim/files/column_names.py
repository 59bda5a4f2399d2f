"""Guesses from the name of a column or a variable what its numbers are."""

import re

from ...model.errors import InputError
from .access import listing

PER_SECOND = {
    word: rate
    for words, rate in [
        ("s sec secs second seconds sek sekunden", 1.0),
        ("ms msec msecs milli millis millisec millisecond milliseconds", 1e3),
        ("us μs usec usecs μsec micro micros microsec microsecond microseconds", 1e6),
        ("ns nsec nsecs nano nanos nanosec nanosecond nanoseconds", 1e9),
        ("ps psec picosecond picoseconds", 1e12),
        ("min mins minute minutes", 1 / 60),
        ("h hr hrs hour hours", 1 / 3600),
    ]
    for word in words.split()
}


def _set(text: str) -> set[str]:
    return set(text.split())


_TIME = _set("t ts time times timestamp timestamps elapsed zeit temps tiempo tempo datetime 时间")
_CLOCKS = _set("clock epoch date tsf uptime stamp")
_COUNTERS = _set(
    "index idx sample frame packet pkt slot tick seq seqno sequence count counter cnt num number "
    "no nr id row step iteration snapshot pulse sweep scan record point bin tap subcarrier"
)
_PLACES = _set(
    "distance dist range position pos location metre meter km cm mm lat lon latitude longitude "
    "altitude height azimuth elevation hz khz mhz ghz freq frequency wavelength delay lag"
)
_READINGS = _set("temperature temp humidity speed velocity noise agc mcs rate flag battery length")
_STATISTICS = _set("min max std stddev stdev median")
_SENSORS = _set("sensor antenna ant node link rx receiver station device port channel ch variable")
_LOSSES = _set("loss losses pathloss pl attenuation atten att attn fspl dämpfung")
_STRENGTHS = _set("rssi rss rsrp rsrq rscp rcpi rsl rxlev snr sinr cnr lqi cqi strength")
_POWERS = _set("power pwr pow squared sq energy psd mw watt prx rxpower leistung")
_DECIBELS = _set("db decibel dbfs dbv dbmv dbuv dbμv logmag")
_CHANNELS = _set(
    "channel chan csi cfr cir fading fade coef coeff coefficient envelope env volt voltage rms "
    "value val data col column var field signal sig path trace arr array matrix sample meas "
    "measurement measured ans subcarrier carrier tone site pos"
)
_REAL = {"re", "real"}
_IMAGINARY = {"im", "imag", "imaginary"}
_AMPLITUDE = {"amp", "ampl", "amplitude", "mag", "magnitude", "abs", "lin", "linear"}
_LINEAR = {"lin", "linear"}
_POLAR = _set("phase ph pha phi angle ang arg deg degree rad radian")
_JOINED = re.compile(r"(time|timestamp|t)([mnuμ]s|sec)|([fhgx])(re|im|real|imag)|(.+)(dbm?)")


def words(name: str) -> list[str]:
    """The words and numbers in a name, folded: "timeMs" and "TIME (ms)" give the same."""
    name = re.sub(r"(?i)(?<![a-z])d[ _]b(?![a-z])", "dB", name)
    name = re.sub(r"dB(m(?![a-z]))?", lambda found: f" {found[0].lower()} ", name)
    name = re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", name).casefold()
    result = []
    for word in re.findall(r"[^\W\d_]+|\d+", name):
        joined = _JOINED.fullmatch(word)
        result += [part for part in joined.groups() if part] if joined else [word]
    return result


def _has(name: str, wanted: set[str]) -> bool:
    return any(word in wanted or word.removesuffix("s") in wanted for word in words(name))


def is_time(name: str) -> bool:
    return bool(_TIME.intersection(words(name)[:1])) and not any(map(str.isdigit, name))


def mentions_time(name: str) -> bool:
    """Weaker than `is_time`: `rel_time`, `seconds` or `epoch`."""
    parts = set(words(name))
    if any(map(str.isdigit, parts)):
        return bool(_TIME.intersection(words(name)[:1]) - {"t", "ts"})
    is_unit = bool(parts) and parts <= PER_SECOND.keys() - {"h", "min"}
    return is_unit or bool(parts & (_TIME | _CLOCKS))


def is_no_time(name: str) -> bool:
    """Whether it names a counter, a place or a frequency."""
    if _TIME.intersection(words(name)[1:]) or (
        time_units(name) and not _has(name, {"delay", "lag"})
    ):
        return False
    is_letter = name.strip().lower() in ("#", "n", "k", "i", "d", "f") or "m" in words(name)
    return is_letter or _has(name, _COUNTERS | _PLACES | _POLAR | {"day"})


def time_units(name: str) -> set[float]:
    """The ticks a second of each unit of time in the name."""
    rates = {PER_SECOND[word] for word in words(name) if word in PER_SECOND}
    if "h" in words(name) and not is_time(name):  # the channel's letter, not hours
        rates.discard(PER_SECOND["h"])
    return rates


def is_remark(name: str) -> bool:
    return bool(re.fullmatch(r"(?i)(note|comment|remark|description|label)s?", name.strip()))


def may_name_numbers(name: str) -> bool:
    """`f3`, `time` or `im`, but not `error_text`."""
    is_short = len(name) < 3 or any(map(str.isdigit, name))
    return is_short or is_time(name) or is_gain(name) or _has(name, _REAL | _IMAGINARY | _DECIBELS)


def names_sensors(name: str) -> bool:
    """`sensor` or `antenna_id`, but not `sensor1`."""
    parts = set(words(name))
    is_plain = parts <= _SENSORS | _set("id idx index no nr num number name label mac")
    return is_plain and bool(parts & (_SENSORS | {"id", "mac"}))


def is_other_quantity(name: str) -> bool:
    """`seq` or `distance_m`, but not `subcarrier_20`, which may be a channel at that place."""
    if any(map(str.isdigit, name)) or level_unit(name) == "amplitude" or name == "samples":
        return False
    return _has(name, _COUNTERS | _PLACES | _READINGS) and not _has(name, {"gain", "h", "csi"})


def is_loss(name: str) -> bool:
    return _has(name, _LOSSES) or {"fade", "depth"} <= set(words(name))


def is_signal_strength(name: str) -> bool:
    return _has(name, _STRENGTHS) or "rssi" in name.lower()


def may_be_power(name: str) -> bool:
    hints = _POWERS | _set("gain level intensity w uw μw nw pw")
    return _has(name, hints) or words(name)[:1] == ["p"]


def is_only_linear(name: str) -> bool:
    """Whether it only rules out dB, as `gain_lin` does: that may be an amplitude or a power."""
    return _has(name, _LINEAR) and not _has(name, _AMPLITUDE - _LINEAR)


def is_gain(name: str) -> bool:
    return _has(name, _AMPLITUDE | _STRENGTHS | _set("gain h f g s csi channel"))


def is_real_part(name: str) -> bool:
    return _has(name, _REAL)


def shared_words(names: list[str]) -> list[str]:
    """The words that all the names have. These usually name the quantity."""
    rest = [set(words(name)) for name in set(names)]
    return [word for word in words(names[0]) if all(word in each for each in rest)]


def unknown_quantity(names: list[str]) -> str | None:
    """A word in every name that is no word for a channel, as in `puissance1, puissance2`."""
    shared = shared_words(names)
    if len(set(names)) > 1 and "2" in shared and {"abs", "mag"} & set(shared):
        return f"{'abs' if 'abs' in shared else 'mag'}2"
    if _has(" ".join(shared), _AMPLITUDE - _LINEAR):
        return None
    known = _CHANNELS | _SENSORS | _AMPLITUDE
    return next((w for w in shared if len(w) > 2 and w.isalpha() and not _has(w, known)), None)


def odd_one_out(names: list[str]) -> str | None:
    """A name that isn't of the others' kind, as in `h1, h2, valid` or `x, y, h`."""
    plain = [name for name in names if not any(map(str.isdigit, name))]
    numbered = [name for name in names if name not in plain]
    if plain and len(numbered) > 1 and shared_words(numbered) and not shared_words(names):
        return plain[0]
    folded = [name.strip().lower() for name in names]
    if {"x", "y"} <= set(folded) and not set(folded) <= set("uvwxyz"):
        return names[folded.index("x")]
    return next(
        (name for name in plain if _has(name, _STATISTICS - set(shared_words(names)))), None
    )


def is_polar(name: str) -> bool:
    is_bearing = re.search(r"(?i)\d[ _]?deg", name) and not _has(name, {"phase", "angle", "arg"})
    return _has(name, _POLAR) and "in" not in words(name) and not is_bearing


def is_counter(name: str) -> bool:
    return _has(name, _COUNTERS | {"n", "k", "chip"}) or is_time(name)


def level_unit(name: str) -> str | None:
    """One of "db", "dbm", "power" and "amplitude", if the name says."""
    if _has(name, {"dbm", "dbw"}):
        return "dbm"
    if _has(name, _DECIBELS) or re.search(r"(?i)(?<![a-z])log(10|[ _]?mag)", name):
        return "db"
    if _has(name, _POWERS) or re.search(r"\^2|²|\*\*2", name):
        return "power"
    return "amplitude" if _has(name, _AMPLITUDE) else None


def numbered_order(names: list[str]) -> list[int] | None:
    """The columns by the numbers in their names, if these count from 0 or 1 in another order."""
    numbers = [[int(word[:9]) for word in words(name) if word.isdecimal()] for name in names]
    counts = [[[first + step] for step in range(len(names))] for first in (0, 1)]
    if numbers in counts or sorted(numbers) not in counts:
        return None
    return sorted(range(len(names)), key=numbers.__getitem__)


def is_polar_or_power(name: str) -> bool:
    """Whether it names a phase, a power or decibels, which can't be a part of a complex number."""
    return is_polar(name) or level_unit(name) in ("db", "dbm", "power")


def complex_pairs(names: list[str]) -> list[tuple[int, int]] | None:
    """The (real, imaginary) columns of each number, or None if the names mark no such parts."""
    for real, imaginary in [(_REAL, _IMAGINARY), ({"i"}, {"q"})]:
        reals, imaginaries = _stems(names, real), _stems(names, imaginary)
        if not imaginaries or (not reals and real != _REAL):
            continue
        stems = list(reals.values())
        if sorted([*reals, *imaginaries]) == list(range(len(names))):
            if stems == list(imaginaries.values()):
                return list(zip(reals, imaginaries, strict=True))
            columns = {stem: column for column, stem in imaginaries.items()}
            if sorted(stems) == sorted(columns) and len(columns) == len(imaginaries):
                return [(column, columns[stem]) for column, stem in reals.items()]
        raise InputError(
            f"the real and imaginary columns don't pair up: {listing(names)}. "
            "Name them re1, im1, re2, im2 and so on, and leave other columns out."
        )
    return None


def are_parts(real: str, imaginary: str) -> bool:
    """Whether these name the real and the imaginary part of one thing."""
    for marks in [(_REAL, _IMAGINARY), ({"i"}, {"q"})]:
        first, second = (
            _stems([n], each) for n, each in zip((real, imaginary), marks, strict=True)
        )
        if first and first == second:
            return True
    return False


def _stems(names: list[str], marks: set[str]) -> dict[int, tuple[str, ...]]:
    """For each column whose name has one of the marks, the rest of that name."""
    return {
        column: tuple(word for word in parts if word not in marks)
        for column, parts in enumerate(map(words, names))
        if marks.intersection(parts)
    }
