"""What the name of a column or a variable says about its numbers."""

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
_SENSORS = _set("sensor antenna ant node link rx receiver station device port channel ch variable")
_LOSSES = _set("loss losses pathloss pl attenuation atten att attn fspl dämpfung")
_STRENGTHS = _set("rssi rss rsrp rsrq rscp rcpi rsl rxlev snr sinr cnr lqi cqi strength")
_POWERS = _set("power pwr pow squared sq energy psd mw watt prx rxpower leistung")
_REAL = {"re", "real"}
_IMAGINARY = {"im", "imag", "imaginary"}
_AMPLITUDE = {"amp", "ampl", "amplitude", "mag", "magnitude", "abs", "lin", "linear"}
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
    return _has(name, _LOSSES)


def is_signal_strength(name: str) -> bool:
    return _has(name, _STRENGTHS) or "rssi" in name.lower()


def may_be_power(name: str) -> bool:
    return _has(name, _POWERS | {"gain", "level", "intensity"}) or words(name)[:1] == ["p"]


def is_polar(name: str) -> bool:
    is_bearing = re.search(r"(?i)\d[ _]?deg", name) and not _has(name, {"phase", "angle", "arg"})
    return _has(name, _POLAR) and "in" not in words(name) and not is_bearing


def is_counter(name: str) -> bool:
    return _has(name, _COUNTERS | {"n", "k", "chip"}) or is_time(name)


def level_unit(name: str) -> str | None:
    """One of "db", "dbm", "power" and "amplitude", if the name says."""
    if _has(name, {"dbm", "dbw"}):
        return "dbm"
    if _has(name, {"db", "decibel"}):
        return "db"
    if _has(name, _POWERS) or re.search(r"\^2|²|\*\*2", name):
        return "power"
    return "amplitude" if _has(name, _AMPLITUDE) else None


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


def _stems(names: list[str], marks: set[str]) -> dict[int, tuple[str, ...]]:
    """For each column whose name has one of the marks, the rest of that name."""
    return {
        column: tuple(word for word in parts if word not in marks)
        for column, parts in enumerate(map(words, names))
        if marks.intersection(parts)
    }
