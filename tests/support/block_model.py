"""The blocks of rtuio-logic(5), for scan_model.py.

A block takes its keys, the points' values, its memory and whether a timer that was started in this
step may have run out. It yields each (value, memory) that the manual allows after one scan.
"""

from typing import NamedTuple

from support.random_config import LONG_S

# A timer is STARTED in the step that starts it, and may run out at any moment once it is DUE.
IDLE, STARTED, DUE, ENDLESS = "idle", "started", "due", "endless"


class Memory(NamedTuple):
    on: int = 0
    timer: str = IDLE
    in_doubt: bool = False  # an off-delay may lose its good value before it runs out


def start_timer(seconds):
    return ENDLESS if seconds == LONG_S else STARTED if seconds else IDLE


def ticks(timer, late):
    """What may have become of the timer since the last scan."""
    return (timer, IDLE) if timer == DUE or timer == STARTED and late else (timer,)


def calc(keys, values, memory, late):
    yield keys["expression"].value(values), memory


def fallback(keys, values, memory, late):
    value = keys["input"].value(values)
    yield 1 if value is None else value, memory


def variable(keys, values, memory, late):
    yield memory.on, memory


def latch(keys, values, memory, late):
    truths = {key: set(map(bool, keys[key].outcomes(values))) if key in keys else {False}
              for key in ("set", "reset")}
    winner, loser = ("reset", "set") if keys.get("wins") == "reset" else ("set", "reset")
    on = memory.on
    if truths[winner] == {True}:
        on = int(winner == "set")
    elif truths[winner] == {False} and truths[loser] == {True}:
        on = int(loser == "set")
    is_bad = any(keys[key].value(values) is None for key in truths if key in keys)
    yield None if is_bad else on, Memory(on)


def hysteresis(keys, values, memory, late):
    now = {key: expression.value(values) for key, expression in keys.items()}
    if None in now.values():
        yield None, memory
        return
    heats = "on_below" in now
    on = memory.on
    if now["input"] < now["on_below" if heats else "off_below"]:
        on = int(heats)
    if now["input"] > now["off_above" if heats else "on_above"]:
        on = int(not heats)
    yield on, Memory(on)


def on_delay(keys, values, memory, late):
    """It remembers whether its input was true."""
    given = keys["input"].value(values)
    if not given:
        yield given, Memory()
    elif not memory.on:
        yield 0, Memory(1, start_timer(keys["delay_s"]))
    else:
        for timer in ticks(memory.timer, late):
            yield int(timer == IDLE), Memory(1, timer)


def off_delay(keys, values, memory, late):
    """It remembers whether its input was true."""
    given = keys["input"].value(values)
    if given:
        yield 1, Memory(1)
        return
    for timer in [start_timer(keys["delay_s"])] if memory.on else ticks(memory.timer, late):
        after = Memory(0, timer, memory.in_doubt and timer != IDLE)
        yield None if given is None else int(timer != IDLE), after
        if after.in_doubt:
            yield None, after


def min_times(keys, values, memory, late):
    given = keys["input"].value(values)
    if given is None:
        yield None, Memory(0, DUE if keys["min_off_s"] else IDLE)
        return
    for timer in ticks(memory.timer, late):
        if timer != IDLE or given == memory.on:
            yield memory.on, Memory(memory.on, timer)
        else:
            yield given, Memory(given, start_timer(keys["min_on_s" if given else "min_off_s"]))


def total(keys, values, memory, late):
    """It is 1 once it has counted anything, which it may do whenever its input has been true."""
    given = keys["input"].value(values)
    for on in {memory.on, int(memory.on or memory.timer == DUE)}:
        yield None if given is None else on, Memory(on, DUE if given and not on else IDLE)


BLOCKS = {block.__name__: block for block in (calc, fallback, variable, latch, hysteresis,
                                              on_delay, off_delay, min_times)}
BLOCKS |= {"totaliser": total, "hours": total}


def first_memory(point):
    """At a first start."""
    return Memory(point.keys.get("initial", 0), DUE if point.keys.get("min_off_s") else IDLE)


def after_restart(point, memory):
    """A block loses nothing, unless it goes without `restore` or the stop has broken its time.

    Which way a timer acts on outputs is left to rtuio, so each outcome is allowed.
    """
    if not point.keys.get("restore", True):
        yield first_memory(point)
        return
    if point.kind == "off_delay" and memory.on:
        timer = start_timer(point.keys["delay_s"])
        memory = Memory(0, timer, in_doubt=timer == STARTED)
    yield memory
    if point.kind in ("on_delay", "min_times"):
        yield first_memory(point)
