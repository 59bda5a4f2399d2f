"""The SimPy processes of the network, and the interface of the agent's policies."""

from ..model.fading_laws import RicianLaw
from .policies import Policy
from .view import View

__all__ = ["Policy", "RicianLaw", "View"]
