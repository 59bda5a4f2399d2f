"""Turns what the nodes report into the rows of the log's tables."""

import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ..model.arrays import Array, Complexes
from ..model.detection import Law
from ..model.timing import NS_PER_S
from ..nodes.journal import Status, Turn, Verdict
from ..nodes.messages import Burst, Conditions, Setting
from ..nodes.post import Post
from ..nodes.setup import Setup
from .log.header import Layout

Row = dict[str, Any]
Columns = dict[str, dict[str, Array]]
_NO_LAW = Law(0.0, 0.0, 0.0)
_PYTHON_ROW_BYTES = 1500


@dataclass(slots=True, eq=False)
class OpenBurst:
    """A burst that has started, until it and all before it have ended."""

    burst: Burst
    sensor_designs: tuple[int, ...]
    latest_design: int
    heard: dict[int, Complexes] = field(default_factory=dict)
    """Samples by sensor; −1 is the fusion center."""
    status: int = -1
    design: int = -1
    ended_ns: int = 0
    verdict: Verdict | None = None


class Recorder:
    """The nodes' `Journal`. Rows wait here until `take_rows` hands them to the writer."""

    saved = (
        "open",
        "next_burst",
        "sensor_designs",
        "latest_design",
        "last_law",
        "laws",
        "undetected_since_ns",
        "traffic",
    )

    def __init__(self, post: Post, setup: Setup, layout: Layout) -> None:
        self._post = post
        self._timing = setup.timing
        self._layout = layout
        self._rows: dict[str, list[Row]] = {table: [] for table in layout.tables}
        self._row_bytes = {table: layout.row_bytes(table) for table in layout.tables}
        self._channel: Complexes | None = None
        self._used: tuple[list[int], Array] = ([], np.zeros(setup.count, bool))
        self._pulses_waiting = 0
        self.keeps_samples = "samples_re" in layout.tables.get("pulses", ())
        self.open: dict[int, OpenBurst] = {}
        self.next_burst = 0
        self.sensor_designs = [0] * setup.count
        self.latest_design = 0
        self.last_law = _NO_LAW
        self.laws = 0
        self.undetected_since_ns = -1
        links = len(layout.axes.get("link", ()))
        self.traffic = {name: [0] * links for name in ("busy_ns", "sent", "dropped")}

    def event(self, kind: str, detail: str = "") -> None:
        self._event(self._post.now_ns, kind, detail)

    def world_changed(self, conditions: Conditions) -> None:
        row = {name: getattr(conditions, name) for name in conditions.__slots__}
        row.update(time_ns=self._post.now_ns, capacity_nats=conditions.capacity)
        self._rows["conditions"].append(row)

    def interval_sounded(self, channel: Complexes | None) -> None:
        self._channel = channel
        self._read_links()

    def agent_woke(self, turn: Turn) -> None:
        self._rows["intervals"].append(
            {
                "time_ns": turn.interval * self._timing.coherence_ns,
                "channel": self._channel,
                "estimated_power": turn.channel_power,
                "wake_ns": self._post.now_ns,
                "skipped": turn.skipped,
                "solves": turn.solves,
                "solve_wall_s": turn.solve_wall_s,
                "solved_ns": turn.solved_ns,
                "design": turn.design,
                "feedback_bits": turn.bits,
                "arrival_ns": turn.arrival_ns,
            }
        )

    def design_issued(self, setting: Setting) -> None:
        design, self.latest_design = setting.design, setting.number
        row = {"time_ns": self._post.now_ns, "waveform": design.waveform, "gains": design.gains}
        if "links" in self._rows:
            row.update(self._link_design(setting))
        self._rows["designs"].append(row)

    def design_adopted(self, sensor: int, number: int) -> None:
        self.sensor_designs[sensor] = number

    def burst_started(self, burst: Burst) -> None:
        self.open[burst.index] = OpenBurst(burst, tuple(self.sensor_designs), self.latest_design)

    def samples_heard(self, burst: int, sensor: int | None, samples: Complexes) -> None:
        self.open[burst].heard[-1 if sensor is None else sensor] = samples

    def burst_ended(
        self, burst: Burst, status: Status, design: int = -1, verdict: Verdict | None = None
    ) -> None:
        entry = self.open[burst.index]
        entry.status, entry.design, entry.verdict = int(status), design, verdict
        entry.ended_ns = self._post.now_ns
        # One burst may wait for its deadline while later ones are decided. Rows stay in order.
        while (entry := self.open.get(self.next_burst)) and entry.status >= 0:
            self._write(self.open.pop(self.next_burst))
            self.next_burst += 1

    def packet_sent(self, link: int, busy_ns: int) -> None:
        self.traffic["busy_ns"][link] += busy_ns
        self.traffic["sent"][link] += 1

    def packet_dropped(self, link: int) -> None:
        self.traffic["dropped"][link] += 1

    def close(self) -> None:
        self._read_links()

    def waiting_bytes(self) -> int:
        """About how much memory the rows that wait take."""
        sizes = dict(self._row_bytes)
        return self._pulses_waiting * sizes.pop("pulses", 0) + sum(
            len(self._rows[table]) * (size + _PYTHON_ROW_BYTES) for table, size in sizes.items()
        )

    def take_rows(self) -> Columns:
        """The rows since the last call, by table and column."""
        taken: Columns = {}
        for table, rows in self._rows.items():
            if not rows:
                continue
            # An entry of /pulses holds a whole burst.
            gather = np.concatenate if table == "pulses" else np.array
            columns = taken[table] = {}
            for name, column in self._layout.tables[table].items():
                if name.endswith("_re"):
                    whole: Array = gather([row[name[:-3]] for row in rows])
                    columns[name] = whole.real.astype(column.dtype)
                    columns[f"{name[:-3]}_im"] = whole.imag.astype(column.dtype)
                elif not name.endswith("_im"):
                    columns[name] = gather([row[name] for row in rows], dtype=column.numpy_type)
            rows.clear()
        self._pulses_waiting = 0
        return taken

    def _event(self, time_ns: int, kind: str, detail: str = "", value: float = 0.0) -> None:
        row = {"time_ns": time_ns, "kind": kind, "detail": detail, "value": value}
        self._rows["events"].append(row)

    def _read_links(self) -> None:
        if "links" in self._rows:
            counts = {name: tuple(values) for name, values in self.traffic.items()}
            self._rows["links"].append({"time_ns": self._post.now_ns, **counts})

    def _link_design(self, setting: Setting) -> Row:
        design, columns = setting.design, self._layout.tables["designs"]
        row: Row = {
            "rate_nats": design.rates,
            "coded_bits": [coder.nats / math.log(2) if coder else 0 for coder in setting.coders],
            "directions": [quantizer.directions for quantizer in design.quantizers],
        }
        if "transform_re" in columns:
            shape = self._layout.row_shape(columns["transform_re"])
            row.update(transform=np.zeros(shape, complex), quantization_var=np.zeros(shape[:2]))
            for sensor, quantizer in enumerate(design.quantizers):
                kept = min(quantizer.directions, shape[1])
                row["quantization_var"][sensor, :kept] = quantizer.noise_var[:kept]
                if quantizer.transform is not None:
                    row["transform"][sensor, :kept] = quantizer.transform[:kept]
        return row

    def _write(self, entry: OpenBurst) -> None:
        burst, verdict = entry.burst, entry.verdict
        law = verdict.law if verdict else _NO_LAW
        statistic = verdict.statistic if verdict else np.zeros(burst.pulses)
        detected = statistic > law.threshold
        hits = detected & burst.present
        detections = int(np.count_nonzero(hits))
        oldest = min(entry.design, burst.setting.number, *entry.sensor_designs)
        self._rows["bursts"].append(
            {
                "time_ns": burst.start_ns,
                "first_pulse": burst.index * self._timing.pulses_per_burst,
                "pulses": burst.pulses,
                "interval": burst.interval,
                "conditions": burst.conditions.version,
                "status": entry.status,
                "stale": verdict is not None and oldest < entry.latest_design,
                "design": entry.design,
                "transmitter_design": burst.setting.number,
                "sensor_design": entry.sensor_designs,
                "sensor_used": self._flags(verdict.sensors if verdict else []),
                "targets": np.count_nonzero(burst.present),
                "detections": detections,
                "false_alarms": np.count_nonzero(detected) - detections,
                "law": self._law_row(law, burst) if verdict else -1,
                "threshold": law.threshold,
                "pd_predicted": law.pd,
                "pfa_predicted": law.pfa,
                "latency_ns": entry.ended_ns - burst.start_ns if verdict else 0,
                "radiated_energy": verdict.energy if verdict else 0.0,
            }
        )
        if "pulses" in self._rows:
            self._write_pulses(entry, statistic, detected)
        if burst.target_edges or self.undetected_since_ns >= 0:
            self._follow_target(burst, hits, entry.ended_ns)

    def _flags(self, sensors: list[int]) -> Array:
        if sensors != self._used[0]:
            flags = np.zeros(len(self.sensor_designs), bool)
            flags[sensors] = True
            self._used = (sensors, flags)
        return self._used[1]

    def _law_row(self, law: Law, burst: Burst) -> int:
        """The law's row, which is new only if it differs from the last burst's."""
        if law is not self.last_law and not _is_same(law, self.last_law):
            self.laws += 1
            row = {"time_ns": burst.start_ns, **vars(law)}
            if law.roc is not None:
                row.update(roc_threshold=law.roc[0], roc_pfa=law.roc[1], roc_pd=law.roc[2])
            self._rows["laws"].append(row)
        self.last_law = law
        return self.laws - 1

    def _write_pulses(self, entry: OpenBurst, statistic: Array, detected: Array) -> None:
        burst, verdict = entry.burst, entry.verdict
        row: Row = {
            "target_present": burst.present,
            "decided": np.frombuffer((b"\1" if verdict else b"\0") * burst.pulses, bool),
            "detected": detected,
            "statistic": statistic,
        }
        if "h0_mean" in self._layout.tables["pulses"]:
            steady = (*verdict.law.h0_means, *verdict.law.h1_means) if verdict else (0.0, 0.0)
            means = verdict.pulse_means if verdict else None
            row["h0_mean"], row["h1_mean"] = means or [np.full(burst.pulses, m) for m in steady]
        if self.keeps_samples:
            # The last place is the fusion center's.
            shape = (burst.pulses, len(self.sensor_designs) + 1, len(burst.setting.design.waveform))
            samples = np.zeros(shape, np.complex64)
            for place, heard in entry.heard.items():
                samples[:, place] = heard
            row.update(samples=samples[:, :-1], fusion_samples=samples[:, -1])
        self._rows["pulses"].append(row)
        self._pulses_waiting += burst.pulses

    def _follow_target(self, burst: Burst, hits: Array, decided_ns: int) -> None:
        """Log each time that the target appears or leaves, and its first detection in between."""
        start = 0
        for pulse, appears in (*burst.target_edges, (burst.pulses, None)):
            if self.undetected_since_ns >= 0 and hits[start:pulse].any():
                waited_s = (decided_ns - self.undetected_since_ns) / NS_PER_S
                self._event(decided_ns, "first_detection", value=waited_s)
                self.undetected_since_ns = -1
            if appears is not None:
                start = pulse
                time_ns = self._timing.slot_start_ns(
                    burst.index * self._timing.pulses_per_burst + pulse
                )
                self._event(time_ns, "target_appeared" if appears else "target_left")
                self.undetected_since_ns = time_ns if appears else -1


def _is_same(law: Law, other: Law) -> bool:
    if law.roc is not None and other.roc is not None:
        return law.threshold == other.threshold and np.array_equal(law.roc, other.roc)
    return all(value == getattr(other, name) for name, value in vars(law).items() if name != "roc")
