"""A policy's source for tests that must catch a run under way, however fast it would be."""

SLOW = """
import os, time
from cloudradar.nodes import Policy
from its_helper import PERIOD

class Slow(Policy):
    def __init__(self, hold="", fate="live"):
        self._hold, self._fate = hold, fate

    def decide(self, view):
        if self._fate == "die":
            print("a policy may talk")
            os._exit(1)
        if os.path.exists(self._hold):
            time.sleep(0.1)
        return None if view.interval % PERIOD else view.solve()
"""


def write_slow(folder, period=2):
    """Gives the keys of a run whose every turn takes 0.1 s while the file `hold` exists."""
    (folder / "slow.py").write_text(SLOW)
    (folder / "its_helper.py").write_text(f"PERIOD = {period}\n")
    keys = {"design.policy": "slow:Slow", "design.options.hold": str(folder / "hold")}
    return keys | {"log.checkpoint_s": 0.05, "radar.fidelity": "projected"}
