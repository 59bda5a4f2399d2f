"""Moved: import these names from their new modules."""

from ..model.text.numbers import duration as duration
from .planning.link_budget import link_budget_rows as link_budget_rows
