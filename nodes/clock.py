"""The network's common clock, which divides the run into blocks."""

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
