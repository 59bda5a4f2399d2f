"""The tutorial's own policy."""

from cloudradar.nodes import Policy


class Sticky(Policy):
    def __init__(self, margin_db=3.0):
        self.margin = 10 ** (margin_db / 10)
        self.sensor = None

    def decide(self, view):
        power = view.channel_power
        if not view.changed and power.max() <= self.margin * power[self.sensor]:
            return None
        design = view.solve()
        self.sensor = int(design.gains.argmax())
        return design
