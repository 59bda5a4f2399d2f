"""The window that a search scenario's keys give, and what search refuses."""

from collections.abc import Iterator

from ...model.geometry.bistatic import LIGHT_M_PER_S
from ...model.search.window import STEPS, SearchWindow
from .schema import MAX_FALSE_PLOTS, MAX_TARGET_ECHOES, OrthogonalLinks, Settings

_SHARED_BY_TARGETS = {"rcs_m2", "rcs_dbsm", "swerling"}
"""The keys of [target] that search has a use for."""


def search_window(settings: Settings) -> SearchWindow:
    radar, geometry, pulses = settings.radar, settings.geometry, settings.dwell.pulses
    assert settings.search and geometry and radar.range_cells
    dwell_s, wavelength_m = pulses / radar.prf_hz, LIGHT_M_PER_S / geometry.carrier_hz
    each_side = round(2 * settings.search.max_speed_mps * dwell_s / wavelength_m)
    range_cell_m = LIGHT_M_PER_S * geometry.pulse_s / radar.code_length
    return SearchWindow(
        radar.range_cells, range_cell_m, min(pulses, 2 * each_side + 1), radar.prf_hz / pulses
    )


def search_faults(settings: Settings) -> Iterator[str]:
    """Each may take it that those before it are mended."""
    if not settings.search:
        if settings.targets:
            yield (
                "[[targets]] are for search: add [search] with max_speed_mps, or describe the one "
                "target of a cued network in [target]"
            )
        return
    yield from _network_faults(settings)
    yield from _echo_faults(settings)
    yield from _target_faults(settings)
    yield from _window_faults(settings)


def _network_faults(settings: Settings) -> Iterator[str]:
    backhaul, design = settings.backhaul, settings.design
    if not settings.geometry:
        yield "search measures ranges, and so needs places: add a [geometry] table"
    if not isinstance(backhaul, OrthogonalLinks):
        yield (
            "search can't use a shared channel, whose summed echoes don't say whose range is "
            'whose: use backhaul.kind = "orthogonal"'
        )
    if "forwarding" in backhaul.model_fields_set:
        yield "in search a sensor sends plots, and no signal: remove backhaul.forwarding"
    if design.policy != "fixed" and design.optimize != "waveform":
        yield (
            "in search, a design for one cell would silence sensors that a track needs: use "
            'design.policy = "fixed", or design.optimize = "waveform" with radar.max_sidelobe_db'
        )
    if design.policy != "fixed" and settings.radar.max_sidelobe_db is None:
        yield (
            "in search, a waveform with high sidelobes would blur the range: add "
            'radar.max_sidelobe_db, such as -13, or use design.policy = "fixed"'
        )


def _echo_faults(settings: Settings) -> Iterator[str]:
    dwell, detector, sensors = settings.dwell, settings.detector, settings.sensors
    if dwell.pulses == 1 or dwell.integration != "coherent":
        yield (
            "search needs coherent dwells, which give its Doppler cells: set dwell.pulses above 1, "
            'and dwell.integration = "coherent"'
        )
    if settings.target.swerling != 1:
        yield "search draws its plots for Swerling 1 targets only: set target.swerling = 1"
    for name in ("clutter_shape", "clutter_file"):
        if getattr(sensors, name) is not None:
            yield f"search draws false plots for Gaussian clutter only: remove sensors.{name}"
    if detector.kind != "ca":
        yield 'in search each sensor tests its cells by cell averaging: set detector.kind = "ca"'
    if detector.regulate:
        yield "in search, cell averaging holds the Pfa by itself: remove detector.regulate"
    if settings.listening:
        yield "in search, reference cells measure the interference: remove [listening]"
    if detector.fusion != "energy":
        yield "in search the fusion center gathers plots, and adds nothing: remove detector.fusion"


def _target_faults(settings: Settings) -> Iterator[str]:
    for name in sorted(settings.target.model_fields_set - _SHARED_BY_TARGETS):
        yield (
            f"target.{name} is for a cued network's one target. In search, each of [[targets]] is "
            "there along its own waypoints: remove it"
        )
    if (echoes := len(settings.targets) * settings.sensors.count) > MAX_TARGET_ECHOES:
        yield (
            f"[[targets]] × sensors.count is {echoes:,}, above the limit of "
            f"{MAX_TARGET_ECHOES:,}: use fewer targets"
        )


def _window_faults(settings: Settings) -> Iterator[str]:
    radar = settings.radar
    if radar.range_cells is None:
        yield "search needs radar.range_cells, the cells that it tests from the direct path on"
    elif radar.range_cells > STEPS:
        yield (
            f"radar.range_cells is {radar.range_cells:,}, and a plot's range has {STEPS:,} steps, "
            "too few to name each cell: lower it"
        )
    cells = search_window(settings).cells * settings.sensors.count
    if radar.pfa * cells > MAX_FALSE_PLOTS:
        yield (
            f"radar.pfa is that of one cell, and the sensors search {cells:,}. That gives "
            f"{radar.pfa * cells:,.0f} false plots a dwell, above the limit of "
            f"{MAX_FALSE_PLOTS:,}: lower radar.pfa below {MAX_FALSE_PLOTS / cells:.3g}"
        )
