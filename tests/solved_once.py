"""Remembers the searching solvers' answers, for tests that meet one problem in many runs."""

import copy
import dataclasses
import hashlib
import io
import pickle

from cloudradar.model.echoes.covariance import Covariance

_ANSWERS = {}


class _Contents(pickle.Pickler):
    """Leaves out what an object has computed and cached."""

    def reducer_override(self, item):
        if isinstance(item, Covariance):
            return Covariance, (item.matrix,)
        if dataclasses.is_dataclass(type(item)):
            return type(item), tuple(getattr(item, each.name) for each in dataclasses.fields(item))
        return NotImplemented


def remembering(solve):
    """An answer is used again only for arguments that are the same in every bit."""

    def solve_once(*arguments):
        contents = io.BytesIO()
        _Contents(contents).dump((solve.__name__, arguments))
        key = hashlib.sha256(contents.getvalue()).digest()
        if key not in _ANSWERS:
            _ANSWERS[key] = solve(*arguments)
        return copy.deepcopy(_ANSWERS[key])

    return solve_once


def remembering_weights(weigh):
    """The same for `Plan.weigh`, which leaves its answer in the plan."""

    @remembering
    def weights(plan, *arguments):
        weigh(plan, *arguments)
        return plan.mean_pd, plan.worth, plan.net_pd

    def weigh_once(plan, *arguments):
        plan.mean_pd, plan.worth, plan.net_pd = weights(plan, *arguments)

    return weigh_once
