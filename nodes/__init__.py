"""The SimPy processes of the network and their messages, and the interface of a policy."""

from ..model.channels.fading_laws import RicianLaw
from .policies import Policy, View

__all__ = ["Policy", "RicianLaw", "View"]
