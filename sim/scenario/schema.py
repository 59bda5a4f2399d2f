"""Every key of a scenario, declared once: parsing, errors and the reference page follow."""

from typing import Annotated, Any, Literal

from pydantic import Discriminator, Field, Tag

from ...model.detection.cfar import Window
from ...model.echoes.estimators import Estimator
from ...model.geometry.layouts import Pattern
from ...nodes.policies.setup import Forwarding
from ...optimizers.paper.settings import PaperSettings
from ...optimizers.problems import Optimize
from ..files.traces.keys import LevelUnit, TimeUnit
from .events import AnyEvent, Ends
from .fields import (
    EACH,
    ONE,
    AddedLevel,
    Capacity,
    Choice,
    Coordinate,
    Correlation,
    Decibels,
    EarthPoint,
    Finite,
    Level,
    Name,
    NameOrNumber,
    NamesOrNumbers,
    Period,
    PerSensor,
    Physical,
    Point,
    Positive,
    PositiveLevel,
    Probability,
    Seconds,
    Table,
    Whole,
    key,
)

MAX_SENSORS = 1024
MAX_CODE_LENGTH = 1024
MAX_DWELL_PULSES = 1024
MAX_BURST_PULSES = 1_000_000
MAX_BURST_SAMPLES = 2**26
"""N × K × pulses a burst: one gigabyte of complex samples."""
MAX_BURST_CELLS = 2**24
"""Reference cells × pulses a burst, where each cell's clutter is drawn."""
MAX_COVARIANCE_ENTRIES = 2**26
"""N × K²."""
MAX_PD_BRANCHES = 64
"""Sensors on links, for a design that maximizes Pd: each step takes a tail for each."""
MAX_PULSES = 10**12
MAX_EVENTS = 100_000
MAX_RAMPS_AT_ONCE = 64
"""Of one quantity, on one sensor or link."""
MAX_FALSE_PLOTS = 1000
"""Expected in one dwell of a search, from all the sensors."""
MAX_TARGET_ECHOES = 2**13
"""Targets × sensors, in a search."""

QueueBursts = Annotated[Whole, Field(ge=0, le=1000)]
NoiseFigure = Annotated[Finite, Field(ge=0, le=200)]
Shift = Annotated[Finite, Field(ge=-1e12, le=1e12)]
Spread = Annotated[Finite, Field(ge=0, le=1e12)]
Heading = Annotated[Finite, Field(ge=-360, le=360)]
Waypoint = Annotated[list[Coordinate], Field(min_length=3, max_length=4)]
SolveTime = Annotated[
    Annotated[Seconds, Tag(ONE)] | Annotated[Choice[Literal["measured"]], Tag(EACH)],
    Discriminator(lambda value: EACH if isinstance(value, str) else ONE),
]


class Radar(Table):
    alternatives = (("power", "power_db", "power_dbm"),)
    code_length: Whole = key(..., "K, the chips in a pulse.", ge=1, le=MAX_CODE_LENGTH)
    power: PositiveLevel | None = key(
        None, "P, the energy of the whole code; with a geometry, the power in watts."
    )
    power_db: Decibels | None = key(None, "The same in dB.")
    power_dbm: Decibels | None = key(
        None, "With a geometry: the same in dBm. One of the three is required."
    )
    prf_hz: Finite = key(..., "Pulses a second. Each dwell is one decision.", ge=1e-6, le=1e9)
    pulses_per_burst: Whole = key(
        100,
        "The most pulses in one message, and on links in one packet, rounded up to whole dwells.",
        ge=1,
        le=MAX_BURST_PULSES,
    )
    range_cells: Whole | None = key(
        None,
        "The cells of each pulse that share a `capacity_bps`, or that a search tests.",
        ge=1,
        le=10**9,
    )
    pfa: Finite = key(0.01, "The false-alarm probability to hold.", ge=1e-100, lt=1)
    waveform_file: str | None = key(
        None, "The baseline waveform, scaled to P. By default Barker, or else the P4 code."
    )
    waveform_variable: str | None = key(None, "Its name, in a file that holds several.")
    max_papr: Finite | None = key(
        None, "The most K·max|x|²/P, as a ratio. 1 is constant modulus.", ge=1
    )
    max_sidelobe_db: Finite | None = key(
        None, "The highest sidelobe of the code's autocorrelation, such as -13.", ge=-100, lt=0
    )
    phases: Whole | None = key(
        None, "M, for codes of constant modulus with M phases. 2 is binary.", ge=2, le=2**16
    )
    fidelity: Choice[Literal["samples", "projected"]] = key(
        "samples", "`samples` draws all K samples; `projected` draws the filter's output."
    )


class DwellTable(Table):
    pulses: Whole = key(1, "M, the pulse slots of one decision.", ge=1, le=MAX_DWELL_PULSES)
    integration: Choice[Literal["coherent", "noncoherent"]] = key(
        "coherent", "`coherent` adds the pulses' amplitudes, and `noncoherent` their energies."
    )
    gaps: Choice[Literal["keep", "drop"]] = key(
        "keep", "On a shared channel: `keep` or `drop` a dwell that overhead cuts into."
    )


class Target(Table):
    alternatives = (
        ("position_m", "position_deg", "waypoints", "track_file"),
        ("rcs_m2", "rcs_dbsm"),
        ("doppler_hz", "velocity_mps"),
    )
    presence: Probability | None = key(
        None,
        "The chance that a dwell meets the target while it is present. By default 0.5, "
        "or 1 for a target that comes and goes or has waypoints.",
    )
    mean_on_s: Period | None = key(None, "The mean stay of a target that comes and goes.")
    mean_off_s: Period | None = key(None, "Its mean absence. Both times are exponential.")
    position_m: Point | None = key(None, "With a geometry: where it stands.")
    position_deg: EarthPoint | None = key(None, "The same as latitude, longitude (and height).")
    waypoints: list[Waypoint] | None = key(
        None,
        "With a geometry: rows of time in s and x, y (and z) in m. "
        "It is present from the first time to the last.",
        min_length=2,
    )
    track_file: str | None = key(None, "In their place: a track in GeoJSON, KML, GPX or CSV.")
    rcs_m2: Level = key(1.0, "With a geometry: its mean bistatic cross-section.")
    rcs_dbsm: Decibels | None = key(None, "The same in dBsm.")
    swerling: Whole = key(1, "How its echo fluctuates: Swerling's case 0 to 4.", ge=0, le=4)
    doppler_hz: PerSensor[Shift] | None = key(
        None, "Its echo's Doppler shift. By default that of its waypoints, or else 0."
    )
    velocity_mps: Point | None = key(
        None, "In its place, with a geometry: its velocity at `position_m`, and all over a map."
    )


class Search(Table):
    max_speed_mps: Positive = key(
        ..., "The fastest target to search for, which sets the Doppler cells.", le=3e8
    )


class SearchTarget(Table):
    alternatives = (("waypoints", "track_file"), ("rcs_m2", "rcs_dbsm"))
    waypoints: list[Waypoint] | None = key(
        None,
        "Rows of time in s and x, y (and z) in m. It is present from the first time to the last.",
        min_length=2,
    )
    track_file: str | None = key(
        None, "In their place: a track's file. One of the two is required."
    )
    rcs_m2: Level | None = key(None, "Its mean bistatic cross-section; by default `[target]`'s.")
    rcs_dbsm: Decibels | None = key(None, "The same in dBsm.")


class Sensors(Table):
    alternatives = (
        ("noise_rho", "noise_file"),
        ("clutter_shape", "clutter_file"),
        ("clutter_var", "cnr_db"),
        ("clutter_spread_hz", "clutter_spread_mps"),
        ("cnr_at_power", "cnr_at_power_dbm"),
    )
    count: Whole = Field(
        default_factory=int,  # 0 until the scenario is loaded
        description="N. It is required, unless `[geometry]` has a list or a file of the sensors.",
        ge=1,
        le=MAX_SENSORS,
    )
    target_var: PerSensor[Level] = key(1.0, "The target's variance. A geometry replaces it.")
    expected_target_var: PerSensor[PositiveLevel] | None = key(
        None, "The variance that designs and weights are made for. By default the true one."
    )
    clutter_var: PerSensor[AddedLevel] = key(0.0, "The clutter's variance.")
    cnr_db: PerSensor[Decibels] | None = key(None, "In its place: the clutter-to-noise ratio.")
    cnr_at_power: PositiveLevel | None = key(
        None, "The `radar.power` at which every `cnr_db` holds. By default the scenario's."
    )
    cnr_at_power_dbm: Decibels | None = key(None, "The same in dBm.")
    clutter_spread_hz: PerSensor[Spread] | None = key(
        None, "σ of the clutter's Doppler spectrum. By default its pulses are independent."
    )
    clutter_spread_mps: PerSensor[Spread] | None = key(
        None, "In its place, with a geometry: σ of its speed, which is 2/wavelength as many Hz."
    )
    clutter_shape: PerSensor[Annotated[Finite, Field(ge=0.01, le=1e6)]] | None = key(
        None, "ν of K-distributed clutter: smaller is spikier. By default clutter is Gaussian."
    )
    clutter_correlation_s: Seconds = key(0.0, "How long a cell keeps its texture; 0 is one dwell.")
    clutter_file: str | None = key(None, "In place of a shape: measured I/Q, pulses × range cells.")
    clutter_variable: str | None = key(None, "Its name, in a file that holds several.")
    clutter_remove_mean: bool = key(False, "Take each cell's constant part out of that record.")
    adjacent_clutter: PerSensor[AddedLevel] = key(
        0.0, "The share of `clutter_var` in each other range cell."
    )
    noise_var: PerSensor[PositiveLevel] = key(1.0, "The factor on the noise's covariance.")
    noise_rho: PerSensor[Correlation] = key(0.0, "The covariance is `noise_var`·rho^|i−j|.")
    noise_file: str | None = key(None, "In place of rho: one K×K covariance, or one a sensor.")
    noise_variable: str | None = key(None, "Its name, in a file that holds several.")
    noise_sensor_axis: Choice[Literal["first", "last"]] | None = key(
        None, "`first` (N×K×K) or `last` (K×K×N), for a stack with N = K."
    )


class Link(Table):
    alternatives = (("capacity_nats", "capacity_bits", "capacity_bps"),)
    between: Ends = key(..., "Two nodes: `s1` to `sN`, `fusion`, or a relay of any other name.")
    capacity_nats: Capacity | None = key(None, "By default the backhaul's, as are the rest.")
    capacity_bits: Capacity | None = key(None, "The same in bits.")
    capacity_bps: Capacity | None = key(None, "The same in bit/s.")
    delay_s: Seconds | None = key(None, "Its delay.")
    queue_bursts: QueueBursts | None = key(None, "Its queue.")
    loss: Probability | None = key(None, "Its loss.")


class OrthogonalLinks(Table):
    alternatives = (
        ("capacity_nats", "capacity_bits", "capacity_bps"),
        ("sum_capacity_nats", "sum_capacity_bits", "sum_capacity_bps"),
        ("links", "graph_file"),
    )
    kind: Literal["orthogonal"]
    forwarding: Choice[Forwarding] = key(
        "compress", "`compress` (the Gaussian model), `samples`, `energy` or `vote`."
    )
    capacity_nats: PerSensor[Capacity] | None = key(
        None, "Each link's capacity in nats a pulse; `inf` is unlimited."
    )
    capacity_bits: PerSensor[Capacity] | None = key(None, "The same in bits.")
    capacity_bps: PerSensor[Capacity] | None = key(
        None, "The same in bit/s, for all of `radar.range_cells`."
    )
    sum_capacity_nats: Capacity | None = key(None, "A limit on the sum of the sensors' rates.")
    sum_capacity_bits: Capacity | None = key(None, "The same in bits.")
    sum_capacity_bps: Capacity | None = key(None, "The same in bit/s.")
    delay_s: PerSensor[Seconds] = key(0.0, "Each link's delay after its transmission time.")
    queue_bursts: PerSensor[QueueBursts] = key(4, "Each link's queue, in bursts at its capacity.")
    loss: PerSensor[Probability] = key(0.0, "The chance that a link loses a packet.")
    deadline_s: Seconds | None = key(
        None,
        "How long after a burst's end the fusion center waits. "
        "By default as long as a packet can take.",
    )
    links: list[Link] | None = key(None, "The graph, in place of a star.", min_length=1)
    graph_file: str | None = key(None, "The graph as GraphML, with the same edge attributes.")
    fusion_node: NameOrNumber | None = key(None, "Its fusion center's label or id.")
    sensor_nodes: NamesOrNumbers | None = key(None, "Each sensor's label or id.")
    graph_attributes: dict[str, str] | None = key(
        None, "Its edges' names for a link's keys: `{ loss = \"packet_loss\" }`."
    )


BACKHAUL_POWERS = ("power_w", "power_dbm")
BACKHAUL_RADIO = ("transmit_gain_db", "receive_gain_db", "noise_temperature_k", "noise_figure_db")


class SharedChannel(Table):
    alternatives = (
        ("gain_budget", "gain_budget_db", "energy_budget", "energy_budget_db", *BACKHAUL_POWERS),
        ("noise_temperature_k", "noise_figure_db"),
        ("gain_cap", "gain_cap_db"),
        ("noise_rho", "noise_file"),
    )
    details = dict.fromkeys(BACKHAUL_POWERS, BACKHAUL_RADIO)
    kind: Literal["mac"]
    gain_budget: Level | None = key(None, "P_R, the limit on the sum of the power gains.")
    gain_budget_db: Decibels | None = key(None, "The same in dB.")
    energy_budget: Level | None = key(
        None, "In its place: a limit on the mean energy radiated in a pulse with a target."
    )
    energy_budget_db: Decibels | None = key(None, "The same in dB.")
    power_w: PerSensor[Physical] | None = key(
        None, "In their place, with a geometry: the power of a sensor's transmitter."
    )
    power_dbm: PerSensor[Decibels] | None = key(
        None, "The same in dBm. One of the six is required."
    )
    transmit_gain_db: PerSensor[Decibels] = key(0.0, "With a power: that sensor's antenna gain.")
    receive_gain_db: Decibels = key(0.0, "With a power: the fusion center's antenna gain.")
    noise_temperature_k: Physical = key(290.0, "With a power: its system noise temperature.")
    noise_figure_db: NoiseFigure | None = key(None, "In its place: its noise figure.")
    bandwidth_hz: Physical | None = key(None, "With a geometry: faster chips get a warning.")
    gain_cap: PerSensor[Level] | None = key(None, "The most power gain that a sensor may have.")
    gain_cap_db: PerSensor[Decibels] | None = key(None, "The same in dB.")
    noise_var: PositiveLevel = key(1.0, "The factor on the covariance of z.")
    noise_rho: Correlation = key(0.0, "That covariance is `noise_var`·rho^|i−j|.")
    noise_file: str | None = key(None, "In place of rho: a K×K covariance.")
    noise_variable: str | None = key(None, "Its name, in a file that holds several.")
    delay_s: Seconds = key(0.0, "The channel's delay.")


class Fading(Table):
    alternatives = (
        ("k_factor", "k_factor_db"),
        ("time_unit", "time_step_s"),
        ("speed_mps", "coherence_s"),
        ("speed_mps", "doppler_hz"),
    )
    details = dict.fromkeys(["speed_mps"], ("carrier_hz",))
    kind: Choice[Literal["block", "rician", "jakes", "trace"]] = key(
        "block", "`block` (Rayleigh), `rician` (in blocks too), `jakes` or `trace`."
    )
    coherence_s: Period | None = key(
        None, "The time between the agent's turns. On orthogonal links, ten bursts by default."
    )
    variance: PerSensor[Level] = key(1.0, "The mean of |f|²; a factor on a trace or a path loss.")
    k_factor: AddedLevel | None = key(None, "For `rician`: the direct path's power over the rest.")
    k_factor_db: Decibels | None = key(None, "The same in dB.")
    doppler_hz: Physical | None = key(
        None, "For `jakes`. Alone, this or `coherence_s` gives the other by T = 9/(16π·f)."
    )
    speed_mps: Physical | None = key(
        None, "In place of both: the speed v that moves the channel, with f = v/wavelength."
    )
    carrier_hz: Physical | None = key(
        None, "With a speed: the backhaul's carrier. By default the geometry's."
    )
    file: str | None = key(None, "For `trace`: a time column, and then one for each sensor.")
    unit: Choice[LevelUnit] | None = key(
        None, "`amplitude`, `iq`, `power`, `db`, `dbm`, `loss_db` or `loss_linear`."
    )
    columns: NamesOrNumbers | None = key(None, "The channels' columns, by name or number from 1.")
    time_column: NameOrNumber | None = key(None, "The time's column.")
    time_unit: Choice[TimeUnit] | None = key(None, "`s`, `ms`, `us`, `ns`, `ps`, `min` or `h`.")
    time_step_s: Annotated[Finite, Field(ge=1e-15, le=1e8)] | None = key(
        None, "The time between rows or, with `time_column`, of one count."
    )
    sensor_column: NameOrNumber | None = key(None, "In a long table: the sensors' column.")
    sensor_labels: NamesOrNumbers | None = key(None, "Each sensor's label there.")
    lines: list[Annotated[Whole, Field(ge=1)]] | None = key(
        None, "In text: the first line to read, and perhaps the last.", min_length=1, max_length=2
    )
    axes: NamesOrNumbers | None = key(
        None, 'An array\'s axes: `"time"`, `"sensor"`, or the entry to take.'
    )
    variable: str | None = key(None, "The trace's name, in a file that holds several.")
    within_interval: Choice[Literal["hold", "follow"]] = key(
        "hold", "`hold` the row at an interval's start, or `follow` the trace pulse by pulse."
    )


class DetectorTable(Table):
    kind: Choice[Literal["known", "ca", "os"]] = key(
        "known", "`known` statistics, or CFAR: `ca` (cell averaging) or `os` (ordered statistic)."
    )
    reference_cells: Whole = key(
        32, "For `ca` and `os`: the cells that set the level.", ge=1, le=1024
    )
    rank: Whole | None = key(
        None, "For `os`: which of them, from the smallest. By default three quarters.", ge=1
    )
    regulate: bool = key(False, "Hold the long-run Pfa in clutter that isn't Gaussian.")
    fusion: Choice[Literal["energy", "log"]] = key(
        "energy", "On links: add the sensors' `energy`, or its `log`, for spiky clutter."
    )

    def window(self) -> Window | None:
        rank = self.rank or (3 * self.reference_cells + 2) // 4
        if self.kind == "known":
            return None
        return Window(self.reference_cells, rank if self.kind == "os" else 0)


class DesignTable(Table):
    policy: Name = key("short", "`fixed`, `short`, `long`, `adaptive` or `module:Class`.")
    optimize: Choice[Optimize] = key("joint", "`none`, `waveform`, `backhaul` or `joint`.")
    objective: Choice[Literal["bhattacharyya", "pd"]] = key(
        "bhattacharyya", "What is maximized: the paper's `bhattacharyya` distance, or `pd`."
    )
    solver: Name = key("fast", "`fast`, `paper` or `module:Class`.")
    resolve_s: Period = key(10.0, "How often `long` and `adaptive` solve for what they learned.")
    window_intervals: Whole = key(200, "The estimates that they average over.", ge=2)
    drift_db: Positive = key(1.5, "The drift of a statistic at which they solve early.", le=100)
    options: dict[str, Any] = key({}, "Keywords for a policy of your own.")
    paper: PaperSettings = key(PaperSettings(), "The settings of the `paper` solver.")


class ControlTable(Table):
    pilot_s: Seconds = key(0.0, "The air time of one sensor's pilot.")
    pilots: Choice[Literal["all", "needed"]] = key(
        "all", "`all` sensors send one in every interval, or those `needed` by the policy."
    )
    pilot_snr_db: Decibels | None = key(
        None, "A pilot's SNR at its sensor's first mean gain. Without it, estimates are exact."
    )
    solve_s: SolveTime = key(
        0.0, 'The simulated time of one solve. `"measured"` charges the real time instead.'
    )
    feedback_latency_s: Seconds = key(0.0, "The feedback link's delay.")
    feedback_bps: Finite | None = key(None, "Its rate; by default unlimited.", ge=1e-3)
    feedback_loss: Probability = key(0.0, "The chance that a node misses a design that is sent.")
    encoding: Choice[Literal["full", "index"]] = key(
        "full", "`full` (2K + N numbers) or `index` (a sensor and a codebook entry)."
    )
    bits_per_value: Whole = key(8, "The bits of one number.", ge=2, le=64)
    codebook_bits: Whole = key(4, "The bits of one codebook entry.", ge=0, le=10)
    while_updating: Choice[Literal["pause", "continue"]] = key(
        "continue", "`pause`, or `continue` on the old design."
    )
    frame_pulses: Whole = key(
        1, "The radios pause and switch only between frames this long.", ge=1, le=MAX_BURST_PULSES
    )


class ListeningTable(Table):
    slots: Whole | None = key(
        None,
        "The length of a silence; by default 4 × `radar.code_length`.",
        ge=1,
        le=MAX_BURST_PULSES,
    )
    period_s: Period = key(1.0, "The time from one silence's start to the next.")
    estimator: Choice[Estimator] = key(
        "ar", "`ar` (Burg's autoregression) or `sample` (the sample covariance, with shrinkage)."
    )
    trigger_db: Capacity = key(
        3.0,
        "The jump in a sensor's level that calls for silence early; `inf` never does.",
        gt=0,
    )


class SensorLayout(Table):
    kind: Choice[Pattern] = key(..., "`ring`, `line`, `grid` or `random`.")
    radius_m: Positive = key(
        ..., "From the center to the ring, the line's ends, or the grid's or disc's edge.", le=1e15
    )
    center_m: Annotated[Point, Field(max_length=2)] | None = key(
        None, "Its x and y. By default the transmitter's."
    )
    height_m: Coordinate = key(0.0, "Every sensor's z.")
    rotation_deg: Finite = key(0.0, "Anticlockwise, from x.", ge=-360, le=360)
    seed: Whole = key(0, "For `random`. The scenario's seed moves no sensor.", ge=0, lt=2**63)


HEADING_KEYS = {f"{way}_pattern": (f"{way}_heading_deg",) for way in ("transmit", "receive")}


class Geometry(Table):
    alternatives = (
        ("transmitter_m", "transmitter_deg"),
        ("sensors_m", "sensors_deg", "sensors_file", "sensor_layout"),
        ("fusion_m", "fusion_deg"),
        ("transmit_gain_db", "transmit_pattern"),
        ("receive_gain_db", "receive_pattern"),
        ("noise_temperature_k", "noise_figure_db"),
    )
    details = HEADING_KEYS
    origin_deg: Annotated[EarthPoint, Field(max_length=2)] | None = key(
        None, "The WGS 84 latitude and longitude of x = y = 0. By default the transmitter's."
    )
    transmitter_m: Point | None = key(None, "The transmitter's x, y (and z).")
    transmitter_deg: EarthPoint | None = key(
        None, "The same as latitude, longitude (and height). One of the two is required."
    )
    sensors_m: list[Point] = key([], "Each sensor's x, y (and z).")
    sensors_deg: list[EarthPoint] | None = key(None, "The same in degrees.")
    sensors_file: str | None = key(None, "In their place: points in GeoJSON, KML, GPX or CSV.")
    sensor_layout: SensorLayout | None = key(None, "In their place: a pattern, as below.")
    fusion_m: Point | None = key(None, "The fusion center's. With it, path loss sets mean gains.")
    fusion_deg: EarthPoint | None = key(None, "The same in degrees.")
    ground_m: Finite = key(
        0.0, "The ground's elevation, for files' altitudes above sea level.", ge=-1e4, le=1e4
    )
    horizon: bool | None = key(
        None, "Whether the radio horizon hides a target. By default it does if there is an origin."
    )
    protect_file: str | None = key(None, "The area to protect: polygons in GeoJSON, KML or CSV.")
    carrier_hz: Physical = key(..., "The radar's carrier.")
    pulse_s: Physical = key(..., "The length of one pulse.")
    transmit_gain_db: Decibels = key(0.0, "The transmitter's antenna gain.")
    transmit_pattern: str | None = key(
        None, "In its place: an MSI file, or CSV of azimuth and dBi."
    )
    transmit_heading_deg: Heading = key(0.0, "Where that pattern points, clockwise from north.")
    receive_gain_db: PerSensor[Decibels] = key(0.0, "A sensor's antenna gain.")
    receive_pattern: str | None = key(None, "In its place: the file of every sensor's pattern.")
    receive_heading_deg: PerSensor[Heading] = key(
        0.0, "Where a sensor's pattern points, in place of any headings in `sensors_file`."
    )
    noise_temperature_k: PerSensor[Physical] = key(290.0, "A sensor's system noise temperature.")
    noise_figure_db: PerSensor[NoiseFigure] | None = key(None, "In its place: its noise figure.")
    loss_db: Decibels = key(0.0, "The radar's other losses.")
    backhaul_carrier_hz: Physical | None = key(None, "By default the radar's.")
    path_loss_exponent: Positive = key(2.0, "Of the backhaul, beyond 1 m.", le=10)


class WorldTable(Table):
    notice_delay_s: Seconds = key(0.0, "The time until the fusion center and agent know a change.")
    step_s: Period = key(0.1, "Ramps and moving targets advance in steps of this length.")
    sensor_up_s: PerSensor[Period] | None = key(None, "A sensor's mean time to a random failure.")
    sensor_down_s: PerSensor[Period] | None = key(None, "Its mean time to return.")
    link_up_s: Period | None = key(None, "A link's mean time to a random failure.")
    link_down_s: Period | None = key(None, "Its mean time to return. All four are exponential.")


class LogTable(Table):
    level: Choice[Literal["bursts", "pulses", "samples"]] = key(
        "pulses", "`bursts` keeps only counts; `samples` adds the received I/Q samples."
    )
    checkpoint_s: Positive = key(10.0, "The wall time between checkpoints.")


class Settings(Table):
    seed: Whole = key(0, "Decides every random draw.", ge=0, lt=2**63)
    duration_s: Period = key(..., "The simulated time.")
    warmup_s: Seconds = key(0.0, "The time at the start that every statistic leaves out.")
    radar: Radar
    dwell: DwellTable = DwellTable()
    target: Target = Target()
    search: Search | None = None
    targets: list[SearchTarget] = key([], "What a search may find.")
    sensors: Sensors = Sensors()
    backhaul: Annotated[OrthogonalLinks | SharedChannel, Field(discriminator="kind")]
    fading: Fading = Fading()
    detector: DetectorTable = DetectorTable()
    design: DesignTable = DesignTable()
    control: ControlTable | None = None
    listening: ListeningTable | None = None
    geometry: Geometry | None = None
    world: WorldTable = WorldTable()
    events: list[AnyEvent] = key([], "The timeline.")
    log: LogTable = LogTable()


BACKHAUL_KINDS: dict[str, type[Table]] = {"orthogonal": OrthogonalLinks, "mac": SharedChannel}
