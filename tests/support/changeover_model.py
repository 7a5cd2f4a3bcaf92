"""How rtuio-logic(5) hides the mix of outputs that one event switches, for scan_model.py.

A changeover is the set of (name, target) of those outputs. While it is partly confirmed, they and
the points that depend on them each have a value before it and a value after it.
"""

import itertools
from typing import NamedTuple


class Switching(NamedTuple):
    name: str
    changeover: frozenset
    before: int
    after: int


class View(NamedTuple):
    values: dict  # what the keys get
    changeover: frozenset = None  # one that alters the keys
    waits: bool = False
    before: dict = None
    after: dict = None


def remaining(state):
    """An output leaves if it gets another target or fails. With none to wait for, it is over."""
    changeovers = (frozenset((name, target) for name, target in changeover
                             if state[name, ].target == target and state[name] is not None)
                   for changeover in state["changeovers"])
    return frozenset(changeover for changeover in changeovers
                     if any(state[name] != target for name, target in changeover))


def with_newcomers(state, outputs):
    """The outputs that have begun to switch in this scan make one more."""
    changeovers = remaining(state)
    new = frozenset((point.name, state[point.name, ].target) for point in outputs
                    if state[point.name] == 1 - state[point.name, ].target).difference(*changeovers)
    return changeovers | {new} if new else changeovers


def switching_outputs(state):
    return frozenset(Switching(name, changeover, 1 - target, target)
                     for changeover in state["changeovers"]
                     if any(state[name] == target for name, target in changeover)
                     for name, target in changeover)


def views(state, keys):
    """Keys are as before a changeover until they are as after it. Several count in any order."""
    def result(values):
        return [(key.value(values), set(map(bool, key.outcomes(values)))) for key in keys]

    if not state["switching"]:
        yield View(state)
        return
    names = {name for key in keys for name in key.names}
    met = [point for point in state["switching"] if point.name in names]
    for order in itertools.permutations({point.changeover for point in met}):
        view = View({name: state[name] for name in names})
        for changeover in order:
            points = [point for point in met if point.changeover == changeover]
            before = view.values | {point.name: point.before for point in points}
            after = view.values | {point.name: point.after for point in points}
            waits = result(view.values) != result(after)
            if waits:
                view = view._replace(values=before)
            if not view.changeover and result(before) != result(after):
                view = View(view.values, changeover, waits, before, after)
        yield view
