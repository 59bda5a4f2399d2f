"""When to redesign and what to send, from what has reached the agent."""

from .base import Policy
from .view import View

__all__ = ["Policy", "View"]
