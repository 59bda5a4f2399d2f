"""The SimPy processes of the network, and the interface of the agent's policies."""

from .policies import Policy
from .view import View

__all__ = ["Policy", "View"]
