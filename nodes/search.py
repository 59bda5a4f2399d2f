"""The sensors and the fusion center of a search, between which plots travel."""

import numpy as np

from ..model.arrays import Integers
from ..model.echoes.statistics import Statistics
from ..model.schedule import Schedule
from ..model.search.filters import FilterBank
from ..model.search.plots import Fate, SearchedField, plot_nats
from .link_fusion import LinkHub, Pending
from .messages import Echoes, Message, Share, Shipment
from .node import sensor_address
from .policies.encoding import Setting
from .policies.setup import Setup
from .reports import Decided, Plotted, Status
from .sensors import IntegratingSensor


class SearchingSensor(IntegratingSensor):
    """In each dwell it sends one packet, with as many of its strongest plots as its share holds."""

    saved = (*IntegratingSensor.saved, "shares")

    def __init__(self, index: int, setup: Setup, setting: Setting, known: Statistics) -> None:
        super().__init__(index, setup, setting, known)
        self.shares = Schedule.of(setup.timing, plots=0.0)

    def receive(self, message: Message) -> None:
        if isinstance(message, Share):
            plots = np.array([message.plots])
            self.shares.extend(self.now_ns, np.array([message.time_ns]), plots=plots)
        else:
            super().receive(message)

    def _forward(self, echoes: Echoes) -> None:
        train, setup, sensor = echoes.train, self._setup, self.index
        field: SearchedField = echoes.field  # pyright: ignore[reportAssignmentType]
        if not field.works(sensor)[0]:
            return
        assert setup.search
        now_ns = train.frames_ns[0]
        setting: Setting = self.designs.at(now_ns, "setting")
        scene = setup.pulse_scene(self.known.at(now_ns, "statistics"))
        plots = field.search(FilterBank(setup.dwell, scene, setting.design.waveform, sensor))
        words = setup.search.encode(plots.measurements, plots.snr)
        if not (route := self.routes.at(now_ns, "route").links):
            self.report(Plotted(train.name, sensor, plots, words, np.full(len(words), Fate.LOST)))
            return
        rank = np.arange(len(words)) - plots.row.searchsorted(plots.row)
        fits = rank < self.shares.at(now_ns, "plots")
        self.report(
            Plotted(train.name, sensor, plots, words, np.where(fits, Fate.ARRIVED, Fate.CUT))
        )
        nats = np.bincount(plots.row[fits], minlength=train.bursts.total) * plot_nats(setup.search)
        self._ship(Shipment(sensor, train, setting, words[fits], nats.tolist(), route), 0)


class PlotFusion(LinkHub):
    """It shares out the links, and closes each dwell. Tracking is left to the log's reader."""

    def _reroute(self, time_ns: int, known: Statistics, old: Statistics | None) -> None:
        super()._reroute(time_ns, known, old)
        shares = self._setup.plots_a_dwell(known)
        before = self._setup.plots_a_dwell(old) if old else 0.0
        for sensor in np.flatnonzero(shares != before).tolist():
            self.send(sensor_address(sensor), Share(time_ns, shares.item(sensor)))

    def _decide(self, pending: Pending, closing_ns: Integers) -> None:
        in_time = pending.in_time(closing_ns)
        status = np.where(in_time.any(axis=1), Status.DECIDED, Status.LOST)
        numbers = np.full(len(status), pending.setting.number)
        self.report(Decided(pending.train.name, numbers, status, closing_ns, heard=in_time))
