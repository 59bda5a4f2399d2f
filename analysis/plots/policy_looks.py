"""The label, colour and marker that a policy has in every figure."""

import zlib
from collections import Counter
from collections.abc import Iterable
from typing import NamedTuple

from .style import COLOURS, MARKERS, literal

BUILT_IN = ("short", "long", "adaptive", "fixed")
"""In the palette's order."""
_OWN_COLOURS = ("#5B3F9E", "#C9A800", "#6B4A26", COLOURS[5], "#5F7A00", "#8C1D40")
_OWN_MARKERS = "vP<X>h"


class PolicyLook(NamedTuple):
    label: str
    colour: str
    marker: str


def policy_looks(policies: Iterable[str]) -> dict[str, PolicyLook]:
    """By name. A user's policy is labelled by its class, and by its module too if two are alike.

    Its colour follows from its name, unless another of `policies` has taken that one.
    """
    names = list(dict.fromkeys(map(str, policies)))
    classes = {name: name.partition(":")[2].strip() or name for name in names}
    uses, count = Counter(classes.values()), len(_OWN_COLOURS)
    looks, taken = {}, []
    for name in sorted(names):
        label = literal(classes[name] if uses[classes[name]] == 1 else name)
        if (ours := name.strip().lower()) in BUILT_IN:
            place = BUILT_IN.index(ours)
            looks[name] = PolicyLook(label, COLOURS[place], MARKERS[place])
            continue
        own = zlib.crc32(classes[name].encode(errors="replace"))
        taken.append(min(((own + step) % count for step in range(count)), key=taken.count))
        marker = _OWN_MARKERS[(taken[-1] + taken.count(taken[-1]) - 1) % count]
        looks[name] = PolicyLook(label, _OWN_COLOURS[taken[-1]], marker)
    return {name: looks[name] for name in names}
