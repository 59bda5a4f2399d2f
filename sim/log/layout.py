"""The log's tables and columns, declared once."""

from ...model.detection.laws import ROC_GRID
from ...nodes.policies.setup import OrthogonalBackhaul, Setup
from ..scenario.schema import Settings
from .header import Column, Layout
from .jammers import MOST_STORED

# Each column is (name, when, type, further axes, unit, description). `when` names the features
# that a run must have for the column to be there. Complex ones are stored as `_re` and `_im`.
COLUMNS: dict[str, list[tuple[str, str, str, str, str, str]]] = {
    "pulses": [
        ("target_present", "pulses", "bool", "", "", "Whether a target was there."),
        ("decided", "pulses", "bool", "", "", "False in a slot spent on signalling, or lost."),
        ("detected", "pulses", "bool", "", "", "Whether the statistic was above the threshold."),
        ("statistic", "pulses", "f8", "", "", "The detector's statistic; 0 where undecided."),
        ("h0_mean", "pulses ageing", "f4", "", "", "The statistic's true mean without a target."),
        ("h1_mean", "pulses ageing", "f4", "", "", "Its true mean with one."),
        ("samples", "samples", "c8", "sensor chip", "", "What each sensor heard; 0 if nothing."),
        ("fusion_samples", "samples shared", "c8", "chip", "", "What the fusion center heard."),
    ],
    "bursts": [
        ("time_ns", "", "i8", "", "ns", "Its start."),
        ("first_pulse", "", "i8", "", "", "Its first row in /pulses."),
        ("pulses", "", "i4", "", "", "Its pulse slots, or its dwells."),
        ("interval", "", "i8", "", "", "Its row in /intervals."),
        ("conditions", "", "i8", "", "", "The true conditions: a row in /conditions."),
        ("status", "", "i1", "", "", "0 decided, 1 pilots, 2 paused, 3 lost, 4 listening."),
        ("stale", "", "bool", "", "", "Decided while some node lacked the latest design."),
        ("pilot_slots", "dwells", "i4", "", "", "Of each of its dwells' slots, those of pilots."),
        ("paused_slots", "dwells", "i4", "", "", "Those in which the radar paused."),
        ("stale_slots", "dwells", "i4", "", "", "Those that were stale."),
        ("design", "", "i8", "", "", "The fusion center's row in /designs; −1 if not sent."),
        ("transmitter_design", "", "i8", "", "", "The transmitter's."),
        ("sensor_design", "", "i8", "sensor", "", "Each sensor's."),
        ("sensor_used", "", "bool", "sensor", "", "Whether its signal was in the decision."),
        ("targets", "", "i4", "", "", "Those with a target."),
        ("detections", "", "i4", "", "", "Of those, the ones detected."),
        ("false_alarms", "", "i4", "", "", "Detections without a target."),
        ("law", "", "i8", "", "", "Its row in /laws; −1 where undecided."),
        ("threshold", "", "f8", "", "", "The threshold; 0 where undecided, as are the rest."),
        ("regulator", "regulated", "f8", "", "", "The mean factor that divides the statistic."),
        ("pd_predicted", "", "f8", "", "", "The exact Pd, given the true channel and settings."),
        ("pfa_predicted", "", "f8", "", "", "The exact Pfa, likewise."),
        ("pd_at_held_pfa", "held", "f8", "", "", "The exact Pd with each pulse's Pfa held."),
        ("latency_ns", "", "i8", "", "ns", "From its start to its decision."),
        ("radiated_energy", "shared", "f8", "", "", "The mean of what the sensors radiated."),
        ("overspent_db", "", "f4", "", "dB", "How far it passed a limit on energy or rate, or 0."),
    ],
    "scans": [
        ("time_ns", "", "i8", "", "ns", "The dwell's middle."),
        ("closed_ns", "", "i8", "", "ns", "When the fusion center stopped waiting for its plots."),
        ("complete", "", "bool", "", "", "False if a pause cut into it, which leaves no plots."),
        ("heard", "", "bool", "sensor", "", "Whether the sensor's packet arrived in time."),
        ("empty_cells", "", "i4", "sensor", "", "The cells that it tested, less those of targets."),
        ("target_m", "targets", "f8", "target axis", "m", "Each target's place; NaN if absent."),
        ("pd_predicted", "targets", "f8", "target sensor", "", "The exact chance of its plot."),
    ],
    "plots": [
        ("time_ns", "", "i8", "", "ns", "Its dwell's middle."),
        ("scan", "", "i8", "", "", "Its row in /scans."),
        ("sensor", "", "i4", "", "", "The sensor that made it, from 1."),
        ("range_m", "", "f8", "", "m", "The echo's path less the direct one, as decoded."),
        ("doppler_hz", "", "f8", "", "Hz", "Its Doppler shift, positive while the path shortens."),
        ("snr_db", "", "f8", "", "dB", "Its cell's energy over the reference cells' mean."),
        ("target", "", "i4", "", "", "The target that made it, from 1; 0 if it is false."),
        ("fate", "", "i1", "", "", "0 arrived, 1 cut for want of capacity, 2 lost or late."),
    ],
    "intervals": [
        ("time_ns", "", "i8", "", "ns", "Its start, and that of its pilots."),
        ("channel", "shared", "c16", "sensor", "", "The true f at the end of the pilots."),
        ("estimated_power", "shared", "f8", "sensor", "", "The estimate of |f|²."),
        ("sounded", "polled", "bool", "sensor", "", "Whether it was asked for a pilot."),
        ("wake_ns", "", "i8", "", "ns", "The end of the pilots, when the agent wakes."),
        ("skipped", "", "bool", "", "", "Whether the agent was still busy with an update."),
        ("solves", "", "i4", "", "", "The solves that it made."),
        ("solve_wall_s", "", "f8", "", "s", "Their real time, which differs from run to run."),
        ("solved_ns", "", "i8", "", "ns", "When they ended in simulated time, or −1."),
        ("design", "", "i8", "", "", "The row in /designs that it sent or repeated, or −1."),
        ("feedback_bits", "", "i8", "", "bit", "That message, its acknowledgements and any poll."),
        ("arrival_ns", "", "i8", "", "ns", "When it reached the nodes, or −1."),
    ],
    "designs": [
        ("time_ns", "", "i8", "", "ns", "When the agent began it. Row 0 is the baseline."),
        ("waveform", "", "c16", "chip", "", "x, as the nodes decode it, as is the rest."),
        ("gains", "shared", "f8", "sensor", "", "The power gains."),
        (
            "rate_nats",
            "links cued",
            "f8",
            "sensor",
            "nat",
            "Each sensor's share a report of its route.",
        ),
        ("coded_bits", "coded", "f8", "sensor", "bit", "The size of one report's indices."),
        ("directions", "gaussian", "i4", "sensor", "", "How many numbers a pulse it forwards."),
        (
            "transform",
            "gaussian",
            "c16",
            "sensor direction chip",
            "",
            "Their filters; 0 for Q = εI.",
        ),
        ("quantization_var", "gaussian", "f8", "sensor direction", "", "Their noise, or ε."),
    ],
    "laws": [
        ("time_ns", "", "i8", "", "ns", "The start of the first burst that has it."),
        ("assumed_means", "continuous", "f8", "branch", "", "The H0 means that set the threshold."),
        ("h0_means", "continuous", "f8", "branch", "", "The statistic's true means under H0."),
        ("h1_means", "continuous", "f8", "branch", "", "Its true means under H1."),
        ("sinr", "cfar", "f8", "branch", "", "The true λ behind each filter; 0 if not heard."),
        ("reference_level", "cfar", "f8", "branch", "", "Its true H0 power over the expected."),
        ("vote_pfa", "cfar_vote", "f8", "branch", "", "Its chance of a false vote."),
        ("roc_threshold", "coded", "f8", "nominal_pfa", "", "The threshold for each nominal Pfa."),
        ("roc_pfa", "coded", "f8", "nominal_pfa", "", "The true Pfa at that threshold."),
        ("roc_pd", "coded", "f8", "nominal_pfa", "", "The true Pd there."),
    ],
    "conditions": [
        ("time_ns", "", "i8", "", "ns", "When they began."),
        ("target_var", "cued", "f8", "sensor", "", "The target's variance."),
        ("clutter_var", "", "f8", "sensor", "", "The clutter's variance."),
        ("doppler_hz", "dwells cued", "f8", "sensor", "Hz", "The echo's Doppler shift."),
        ("sensor_up", "", "bool", "sensor", "", "Whether the sensor works."),
        ("channel_gain", "shared", "f8", "sensor", "", "The factor on |f|²."),
        ("link_up", "links", "bool", "link", "", "Whether the link and its ends work."),
        ("capacity_nats", "links", "f8", "link", "nat", "Its capacity a pulse."),
        ("jamming", "jammers", "bool", "jammer", "", "Whether each of the jammers is on."),
        ("echo_delay_ns", "geometry cued", "i8", "sensor", "ns", "By way of the target."),
        ("target_m", "geometry cued", "f8", "axis", "m", "The target's place."),
    ],
    "links": [
        ("time_ns", "links", "i8", "", "ns", "Each interval's start, and the end of the run."),
        ("busy_ns", "links", "i8", "link", "ns", "The time spent transmitting, so far."),
        ("sent", "links", "i8", "link", "", "Packets transmitted so far."),
        ("dropped", "links", "i8", "link", "", "Packets refused, cut off or lost so far."),
        ("late", "links search", "i8", "link", "", "Those refused only for the deadline."),
    ],
    "estimates": [
        ("time_ns", "listening", "i8", "", "ns", "When the sensors reported on a silence."),
        ("arrival_ns", "listening", "i8", "", "ns", "When the last report had crossed."),
        ("report_bits", "listening", "i8", "sensor", "bit", "Its length; 0 if none was sent."),
        ("received", "listening", "bool", "sensor", "", "Whether it was sent and not lost."),
        ("order", "listening", "i4", "sensor", "", "The autoregression's; −1 without one."),
        ("noise_power", "listening", "f8", "sensor", "", "Of a chip, with jammers; NaN if none."),
        ("clutter_var", "listening", "f8", "sensor", "", "The clutter's variance, likewise."),
    ],
    "events": [
        (
            "time_ns",
            "",
            "i8",
            "",
            "ns",
            "When it happened.",
        ),
        ("kind", "", "str", "", "", "What happened."),
        ("detail", "", "str", "", "", "To whom, in words."),
        ("value", "", "f8", "", "", "For first_detection, the seconds since the target appeared."),
    ],
}
ROW_AXES = {
    "pulses": "pulse",
    "bursts": "burst",
    "scans": "scan",
    "plots": "plot",
    "intervals": "interval",
    "designs": "design",
    "laws": "law",
    "conditions": "condition",
    "links": "reading",
    "estimates": "estimate",
    "events": "event",
}
_ONLY_CUED = ("pulses", "bursts", "laws")
_ONLY_SEARCH = ("scans", "plots")


def layout_of(settings: Settings, setup: Setup, ages: bool) -> Layout:
    """The columns that this run has, and the labels along their axes."""
    jammers = sum(event.kind == "jammer" for event in settings.events)
    backhaul, length = setup.backhaul, len(setup.baseline)
    is_wired = isinstance(backhaul, OrthogonalBackhaul)
    is_coded = is_wired and backhaul.forwarding != "compress"
    dwell, branches = setup.dwell, setup.count if is_wired else 1
    is_exponential = settings.target.swerling in (1, 2) and not dwell.is_noncoherent
    if dwell.is_noncoherent and not setup.window:
        branches *= dwell.pulses
    elif dwell.is_coherent and not (is_wired or setup.window):
        branches = min(setup.count, dwell.pulses)
    has = {
        "dwells": dwell.pulses > 1,
        "held": not (is_coded or is_exponential) if is_wired else ages or dwell.pulses > 1,
        "pulses": settings.log.level != "bursts",
        "samples": settings.log.level == "samples",
        "links": is_wired,
        "shared": not is_wired,
        "ageing": ages and dwell.pulses == 1,
        "polled": setup.control.chooses_pilots,
        "cfar": setup.window is not None,
        "cfar_vote": is_wired and backhaul.forwarding == "vote" and setup.window is not None,
        "regulated": setup.regulates,
        "coded": is_coded,
        "continuous": not is_coded,
        "gaussian": is_wired
        and backhaul.forwarding in ("compress", "samples")
        and not setup.search,
        "cued": not setup.search,
        "search": bool(setup.search),
        "targets": bool(settings.targets),
        "jammers": 0 < jammers <= MOST_STORED,
        "geometry": settings.geometry is not None,
        "listening": settings.listening is not None,
    }
    tables: dict[str, dict[str, Column]] = {}
    for table, columns in COLUMNS.items():
        if table in (_ONLY_CUED if setup.search else _ONLY_SEARCH):
            continue
        for name, when, dtype, axes, unit, description in columns:
            if all(has[feature] for feature in when.split()):
                for stored, stored_type in _stored_as(name, dtype):
                    column = Column(stored_type, axes.split(), unit, description)
                    tables.setdefault(table, {})[stored] = column
    is_ours = settings.design.solver == "fast" and ":" not in settings.design.policy
    labels = {
        "sensor": list(range(1, setup.count + 1)),
        "chip": list(range(1, length + 1)),
        "branch": list(range(1, branches + 1)),
        "direction": list(range(1, (1 if is_ours else length) + 1)),
        "link": [link.name for link in backhaul.topology.links] if is_wired else [],
        "jammer": list(range(1, jammers + 1)),
        "target": list(range(1, len(settings.targets) + 1)),
        "axis": ["x", "y", "z"],
        "nominal_pfa": ROC_GRID.tolist(),
    }
    used = {axis for columns in tables.values() for each in columns.values() for axis in each.axes}
    axes = {axis: labels[axis] for axis in labels if axis in used or (axis == "jammer" and jammers)}
    return Layout(tables, {table: ROW_AXES[table] for table in tables}, axes)


def _stored_as(name: str, dtype: str) -> list[tuple[str, str]]:
    part = {"c8": "f4", "c16": "f8"}.get(dtype)
    return [(f"{name}_re", part), (f"{name}_im", part)] if part else [(name, dtype)]
