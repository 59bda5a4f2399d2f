"""What to know of the [detector] table before a run."""

from collections.abc import Iterator

from ..scenario.rules import timing_of
from ..scenario.schema import DetectorTable, Settings

_SETTLED_ALARMS = 100
"""The regulator spends 10 false alarms on each factor of e by which it raises the threshold."""


def detector_warnings(settings: Settings) -> Iterator[str]:
    detector, pulses, pfa = settings.detector, timing_of(settings).pulses, settings.radar.pfa
    # Not errors, so that one scenario can be run with each kind.
    for name, kinds in (("reference_cells", ("ca", "os")), ("rank", ("os",))):
        if detector.kind not in kinds and getattr(detector, name) != getattr(DetectorTable(), name):
            wanted = " or ".join(f'"{kind}"' for kind in kinds)
            yield f'detector.{name} does nothing with kind "{detector.kind}": it is for {wanted}'
    if detector.regulate and pulses * pfa < _SETTLED_ALARMS:
        yield (
            f"the regulator may not settle in {pulses:,} pulses at a Pfa of {pfa:g}, so the Pfa "
            f"may be off: it takes about {_SETTLED_ALARMS / pfa:,.0f}. Lengthen duration_s"
        )
