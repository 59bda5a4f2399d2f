"""The network's common clock, which divides the run into blocks.

What happens at one instant counts in this order:

1. The world's changes, so that one at time T holds for everything at T.
2. Data, so that a packet that arrives exactly at the deadline counts.
3. Deadlines.
4. Feedback, so that the agent finds its last update delivered.
5. Pilots, and the agent's turn.
6. A burst's start, which so meets this instant's channel and design.

Nothing starts after the run's duration, but bursts under way are decided.

A node keeps a block's rows in a `Schedule`, and looks up what was in force at a time. In each block
the nodes work in turn:

1. The environment announces the block's changes.
2. The sounder sends its pilots, the fusion center estimates the channel, and the agent asks its
   policy once for each interval. A changed poll, or a broadcast that may be lost, takes another
   exchange within the block.
3. The feedback link delivers the designs.
4. The transmitter cuts the bursts, and sends them as trains. Sensors, signals, filters and the
   observer work on a whole train.
5. At the block's end the links of a star serve their packets, and the fusion center decides what
   has arrived. With relays, each packet has travelled alone, at its true time.

With dwells the clock still counts slots, and the transmitter sends only whole dwells. On links a
train's bursts then count dwells, each of which the other nodes take as one pulse. On a shared
channel they are the pieces between two changes, which `dwell_fusion` joins.
"""

from ..model.timing import NEVER_NS, Timing
from .cuts import Cuts
from .messages import Block, BlockDue, BlockOver
from .node import CLOCK, Addresses, Node
from .reports import BlockEnded


class Clock(Node):
    """No policy sees a detection and no design moves the fading, so control can run a block ahead
    of the pulses. A block may end at any time, and its length shows in no result.
    """

    def __init__(
        self, timing: Timing, cuts: Cuts, longest_ns: int, leading: Addresses, trailing: Addresses
    ) -> None:
        """The `leading` nodes work at a block's start and the `trailing` at its end, in order."""
        super().__init__(CLOCK)
        self._duration_ns = timing.duration_ns
        self._cuts = cuts
        self._longest_ns = longest_ns
        self._leading = leading
        self._trailing = trailing
        self.pause_ns = NEVER_NS
        """Where the run will next be looked at. No block may straddle that."""

    def start(self) -> None:
        self.send(CLOCK, BlockDue())

    def receive(self, message: BlockDue | BlockOver) -> None:
        if isinstance(message, BlockOver):
            self.report(BlockEnded(message.end_ns))
            return
        now_ns = self.now_ns
        end_ns = NEVER_NS  # The last block lets what is under way arrive.
        if now_ns < self._duration_ns:
            latest_ns = min(self._cuts.block_end_ns(now_ns), self.pause_ns, self._duration_ns)
            end_ns = min(now_ns + self._longest_ns, latest_ns)
            self.send(CLOCK, message, end_ns)
        # One by one, so that each has its say before the next hears of the block.
        for address in self._leading:
            self.send((address,), Block(end_ns))
        for address in self._trailing + CLOCK:
            self.send((address,), BlockOver(end_ns), end_ns - 1)
