"""The design problem at one moment of a run, rebuilt from its log for bounds and link budgets."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from ...model.arrays import Array, Complexes, Floats
from ...model.channels.fading import FadingStatistics
from ...model.channels.fading_laws import EmpiricalLaw, RicianLaw
from ...model.coding.compression import Quantizer, matched_quantizer, white_quantizer
from ...model.detection.sinr import bhattacharyya
from ...model.echoes.covariance import Covariance
from ...model.echoes.statistics import Statistics
from ...nodes.policies.encoding import Encoder, Setting
from ...nodes.policies.setup import SharedBackhaul
from ...optimizers.bounds import channel_bounds, links_bound
from ...optimizers.problems import AmplifyProblem, CompressProblem, Design
from ..building.assembly import assemble
from ..building.script import bistatic_radar
from ..log.header import Header
from ..scenario.data_sheet import in_model_units
from ..scenario.input_keys import site_columns
from ..scenario.inputs import Inputs, with_count
from ..scenario.loading import Scenario
from ..scenario.validation import parse_settings
from .link_budget import LinkBudget, SensorBudget


class LoggedProblem:
    """`conditions` is a row of /conditions, and `jamming` is as in `Statistics`."""

    def __init__(
        self, header: Header, inputs: dict[str, Array], conditions: dict[str, Array], jamming: Array
    ) -> None:
        tables = {name: table for name, table in header.given.items() if name != "events"}
        arrays = {name.removeprefix("given_"): values for name, values in inputs.items()}
        arrays = {name: values for name, values in arrays.items() if site_columns(name)}
        count = len(conditions["sensor_up"])
        settings = in_model_units(with_count(parse_settings(tables), count), arrays)
        given = Inputs(arrays | {"waveform": inputs["baseline_waveform"]})
        scenario = Scenario(header.name, settings, given, tables, Path(), header.name)
        setup = assemble(scenario, FadingStatistics(RicianLaw(np.ones(count))))
        distinct = [Covariance(matrix) for matrix in inputs["sensor_noise"]]
        backhaul = setup.backhaul
        self._real_bits = getattr(backhaul, "forwarding", "compress") != "compress"
        if isinstance(backhaul, SharedBackhaul):
            backhaul = replace(backhaul, noise=Covariance(inputs["backhaul_noise"]))
        noise = tuple(distinct[place] for place in inputs["sensor_covariance"])
        truth = Statistics(
            version=0,
            target_var=conditions["target_var"],
            clutter_var=conditions["clutter_var"],
            jamming=jamming,
            channel_gain=np.ones(count),
            sensor_up=conditions["sensor_up"],
            link_up=conditions.get("link_up", np.zeros(0, bool)),
            capacity=conditions.get("capacity_nats", np.zeros(0)),
            echo_delay_ns=np.zeros(count, np.int64),
            doppler_hz=conditions.get("doppler_hz", np.zeros(0)),
        )
        self._scenario, self._settings, self._truth = scenario, settings, truth
        self._setup = replace(setup, noise=noise, backhaul=backhaul)
        self._problem = self._setup.problem(truth)

    def channel_budget(
        self, target_m: Floats, designs: list[dict[str, Array]], powers: Floats, mean_power: Floats
    ) -> tuple[SensorBudget, ...]:
        """Over channels |f|² (S, N), each with its row of /designs."""
        budget = self._budget(target_m)
        channels = EmpiricalLaw(powers, np.full(len(powers), 1 / len(powers)))
        sent = [Design(each["waveform"], each["gains"]) for each in designs]
        return budget.on_channel(sent, channels, mean_power)

    def links_budget(self, target_m: Floats, logged: dict[str, Array]) -> tuple[SensorBudget, ...]:
        """For a row of /designs."""
        budget = self._budget(target_m)
        return budget.on_links(self._link_setting(_link_design(logged)))

    def _budget(self, target_m: Floats) -> LinkBudget:
        radar = bistatic_radar(self._scenario)
        return LinkBudget(self._settings, radar, self._setup, self._truth, target_m)

    def _link_setting(self, design: Design) -> Setting:
        """Real bits' quantizers are made anew, from the design's waveform and rates."""
        if not self._real_bits:
            return Setting(0, design)
        problem = self._problem
        is_matched = problem.frees_backhaul and self._settings.design.policy != "fixed"
        make, rates = matched_quantizer if is_matched else white_quantizer, design.rates.tolist()
        models = tuple(make(design.waveform, problem.scene, *each) for each in enumerate(rates))
        setup = self._setup if is_matched else replace(self._setup, optimize="none")
        design = replace(design, quantizers=models)
        return Encoder(setup, self._truth).setting(0, design, self._truth, exact=True)

    def links_bound(self) -> float:
        assert isinstance(self._problem, CompressProblem)
        return links_bound(self._problem, self._real_bits)

    def on_channel(
        self, channel_power: Floats, waveform: Complexes, gains: Floats
    ) -> tuple[float, float]:
        """A design's B on the channel |f|², (N,), and the bound for that channel."""
        problem = self._problem
        assert isinstance(problem, AmplifyProblem)
        distance = bhattacharyya(problem.sinr(Design(waveform, gains), channel_power))
        return float(distance), float(channel_bounds(problem, channel_power[None])[0])


def _link_design(logged: dict[str, Array]) -> Design:
    """Without quantizers where real bits are sent: the log has only their sizes."""
    waveform, quantizers = logged["waveform"], []
    for sensor, kept in enumerate(logged.get("directions", ())):
        transform, noise = logged["transform"][sensor], logged["quantization_var"][sensor]
        if kept and not transform.any():
            quantizers.append(Quantizer(None, np.full(len(waveform), noise[0])))
        else:
            quantizers.append(Quantizer(transform[:kept], noise[:kept]))
    return Design(waveform, quantizers=tuple(quantizers), rates=logged["rate_nats"])
