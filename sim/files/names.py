"""What the name of a column or a variable says about its numbers."""

import re

from ...model.errors import InputError
from .access import excerpt, listing

_PER_SECOND = {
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
_TIME = {"t", "ts", "time", "times", "timestamp", "timestamps", "elapsed", "zeit", "temps"}
_NOT_TIME = {"index", "idx", "sample", "frame", "packet", "slot", "tick", "day", "hz", "freq"}
_REAL = {"re", "real"}
_IMAGINARY = {"im", "imag", "imaginary"}
_AMPLITUDE = {"amp", "ampl", "amplitude", "mag", "magnitude", "abs", "lin", "linear"}
_POLAR = {"phase", "angle", "arg", "deg", "degree", "rad", "radian"}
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


def is_polar(name: str) -> bool:
    return _has(name, _POLAR) and "in" not in words(name)


def is_counter(name: str) -> bool:
    return _has(name, _NOT_TIME | {"n", "k", "chip"}) or is_time(name)


def ticks_per_second(name: str, notes: str = "") -> float:
    """The unit of a time column, from its name. `notes` is the other text above the table."""
    rates = {_PER_SECOND[word] for word in words(name) if word in _PER_SECOND}
    if "h" in words(name) and not is_time(name):  # the channel's letter, not hours
        rates.discard(_PER_SECOND["h"])
    # A µ from an unknown code page arrives as some other character.
    garbled = re.search(r"(?![µμ])[^\x00->@-\x7f]s\b", name) and rates <= {1.0}
    if len(rates) == 1 and not garbled and not re.search(r"10|1e|0[.,]", name):
        return rates.pop()
    counts = _has(name, _NOT_TIME) and not _TIME.intersection(words(name)[1:])
    if rates or garbled or counts or re.search(r"[\[(]\s*[^\s\])]", name):
        raise InputError(
            f"the time is named `{excerpt(name)}`, which gives no known unit. The first column "
            "must be the time: name it time_s, time_ms, time_us or time_ns."
        )
    for word in words(notes):
        if _PER_SECOND.get(word, 1) > 1:
            raise InputError(
                f"the text above the numbers mentions `{word}`, but the time column has no unit. "
                "Give a header that names each column, the first as time_s or time_ms, say."
            )
    return 1.0


def level_unit(name: str) -> str | None:
    """One of "db", "dbm", "power" and "amplitude", if the name says."""
    if _has(name, {"dbm", "dbw"}):
        return "dbm"
    if _has(name, {"db", "decibel"}):
        return "db"
    if _has(name, {"power", "pwr", "squared"}) or re.search(r"\^2|²|\*\*2", name):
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
            "Name them re1, im1, re2, im2 and so on."
        )
    return None


def _stems(names: list[str], marks: set[str]) -> dict[int, tuple[str, ...]]:
    """For each column whose name has one of the marks, the rest of that name."""
    return {
        column: tuple(word for word in parts if word not in marks)
        for column, parts in enumerate(map(words, names))
        if marks.intersection(parts)
    }
