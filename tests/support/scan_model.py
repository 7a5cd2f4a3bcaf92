"""What rtuio-logic(5) and outputs.md allow a daemon to do with a config of random_config.py.

The model holds every state that the daemon may be in. The test tells it which events can happen
now, and it follows them in every order, with one scan after each. A reply keeps the states that
would give it. If there are none, the daemon has done what no legal order explains.
"""

import itertools
from operator import itemgetter
from typing import NamedTuple

from support import fair_clock
from support.block_model import BLOCKS, DUE, STARTED, Memory, after_restart, first_memory
from support.changeover_model import Switching, remaining, switching_outputs, views, with_newcomers
from support.random_config import DEVICES, SHORT_S

SENT, ACCEPTED, REFUSED = "sent", "accepted", "refused"
STATES_MAX = 1500


class TooManyOrders(Exception):
    """Following them would take longer than trying another seed."""


class Output(NamedTuple):
    target: int = 0
    seen: int = None  # by logic
    wavered: bool = False  # the hardware may still get a target that has been given up
    kept: bool = False
    held: bool = False

    def is_moving(self):
        return self.seen != self.target or self.wavered


class State(dict):
    """By a point's name its value, and by (name,) its Memory or Output. Other keys are:

    "memory", "slave"  the input byte as last read, or None
    "write"            how far the master's request has got
    "tripped"          whether the watchdog has run out
    "changeovers"      those that still await an output; see changeover_model.py
    "switching"        a Switching for each point that a partly confirmed one alters
    "cautious"         whether an interlock holds only for values that outputs may have
    """

    def __hash__(self):
        return hash(tuple(self.values()))

    def but(self, changes):
        state = State(self)
        state.update(changes)
        return state


class Model:
    def __init__(self, config):
        self.config = config
        self.inputs, self.outputs = config.of_kind("input"), config.of_kind("output")
        self.blocks = config.of_kind(*BLOCKS)
        self.named = [point for point in self.outputs if point in config.nameable]
        self.sims = [point for point in self.named if point.device == "sim"]
        self.shown = config.shown()
        self.sources = {point: self.sources_of(point.keys.get("interlock"))
                        for point in self.outputs}

        self.stored = {device: [0] for device in DEVICES}  # since the last rest, the newest last
        self.write = {}  # by point
        self.refused = {}  # earlier writes, which hardware may have until all is confirmed
        self.starting = False  # a point with no good value has yet to get its first
        self.armed = False  # the watchdog may run out
        self.troubled = False  # the slave may fail
        self.late = True  # short timers that this step has started may have run out
        self.step_began = 0

        self.names_of = {point: point.names() for point in self.blocks}
        self.case_of = {point: itemgetter((point.name,), *point.names()) for point in self.blocks}
        self.results = {point: {} for point in self.blocks}
        self.successors = {}  # by state, for what can happen now
        self.explained = None  # the last reply
        self.causes = set()  # each (output, value) that hardware may be sent
        self.states = {State(
            dict.fromkeys([*config.points, *DEVICES, "write", "tripped", "cautious"])
            | dict.fromkeys(["changeovers", "switching"], frozenset())
            | {(point.name,): first_memory(point) for point in self.blocks}
            | {(point.name,): Output() for point in self.outputs})}

    def sources_of(self, interlock):
        """The outputs and the points for masters that it depends on, however indirectly."""
        found, left = set(), set(interlock.names if interlock else [])
        while left:
            found |= left
            left = {name for each in left for name in self.config.points[each].names()} - found
        return [point for point in {*self.outputs, *self.config.writable} if point.name in found]

    # One scan

    def scan(self, before, event):
        """Each state that may follow from the changes in `event`."""
        state = before.but(event)
        for point in self.inputs:
            byte = state[point.device]
            is_whole = byte is None or point.address is None
            state[point.name] = byte if is_whole else byte >> point.address & 1
        state["cautious"] = False

        states = [state]
        for point in self.named:
            state[point.name] = state[point.name, ].seen
        # An exchange that reads inputs confirms no write, unless it ends an outage.
        if self.troubled or event.keys().isdisjoint(DEVICES):
            for point in self.named:
                if (point.name,) not in event:
                    states = branch(states, self.confirm, point)
        # The sim outputs get their first values together.
        return [after for state in states
                if len({state[point.name] is None for point in self.sims}) == 1
                for after in self.run_logic(state, before)]

    def run_logic(self, state, before):
        earlier = state["switching"]
        state["changeovers"] = remaining(state)
        state["switching"] = switching_outputs(state)
        states = [state]
        for point in self.blocks:
            states = branch(states, self.step, point, earlier)
        partly_aimed = [State(state) for state in states if state["switching"]]
        for point in self.outputs:
            states = branch(states, self.aim, point, before)
            partly_aimed = branch(partly_aimed, self.aim_or_wait, point, before)
        states = [state for state in states if not is_overtaken(state)]
        for state in states:
            state["changeovers"] = with_newcomers(state, self.named)
        # Outputs are decided one by one. Once one leaves its changeover, no block waits for it.
        for state in set(filter(is_overtaken, partly_aimed)):
            states += self.run_logic(state, before)
        return states

    def confirm(self, state, point):
        output = state[point.name, ]
        choices = {output, output._replace(seen=output.target)}
        if output.wavered:
            choices.add(output._replace(seen=1 - output.target, wavered=False))
        if self.may_fail(point):
            choices.add(output._replace(seen=None))
        for choice in choices:
            yield {point.name: choice.seen, (point.name,): choice}

    def step(self, state, point, earlier):
        if not any(each.name in self.names_of[point] for each in state["switching"]):
            return self.evaluate(point, state)
        return [changes | {"switching": state["switching"] | passed_on}
                for view in views(state, point.expressions())
                for changes in self.evaluate(point, state | view.values)
                for passed_on in self.pass_on(state, point, view, changes, earlier)]

    def evaluate(self, point, values):
        """The results are remembered, since most of a scan repeats an earlier one."""
        case = self.case_of[point](values), self.late, self.starting
        results = self.results[point]
        if case not in results:
            memory = values[point.name, ]
            choices = set(BLOCKS[point.kind](point.keys, values, memory, self.late))
            if self.starting and any(values[name] is None for name in point.names()):
                # It waits for a first value, though a latch's key may be true without that.
                choices = (choices if point.kind == "latch" else set()) | {(None, memory)}
            results[case] = [{point.name: value, (point.name,): new} for value, new in choices]
        return results[case]

    def pass_on(self, state, point, view, changes, earlier):
        """A block's own values before and after a changeover, so that its readers take no mix."""
        value = changes[point.name]
        if not view.changeover:
            return [frozenset()]
        if point.kind == "calc":
            sides = [map(point.keys["expression"].value, (view.before, view.after))]
        elif view.waits:
            sides = {(value, after[point.name])
                     for after in self.evaluate(point, state | changes | view.after)}
        else:
            known = [each.before for each in earlier
                     if each.name == point.name and each.changeover >= view.changeover]
            sides = [(known[0] if known else state[point.name], value)]
        choices = [{Switching(point.name, view.changeover, *side)} for side in sides]
        may_await_first_value = self.starting and value is None
        return choices + [frozenset()] if may_await_first_value else choices

    def is_in_doubt(self, state, point):
        """Whether its interlock depends on a value that may be about to change."""
        return any(source in self.refused
                   or source in self.write and state["write"] in (SENT, REFUSED)
                   or source in self.named and (state[source.name, ].is_moving()
                                                or state[source.name, ].kept)
                   for source in self.sources[point])

    def aim(self, state, point, before):
        output = state[point.name, ]
        held = "interlock" in point.keys and point.keys["interlock"].value(state) != 0
        if "control" not in point.keys:
            wishes = {int(output.target or output.kept)}
        else:
            control = point.keys["control"]
            wishes = {int(control.value(view.values) or 0) for view in views(state, [control])}

        def aimed(target, kept):
            old = before[point.name, ]
            if point not in self.named:
                return Output(target, target, False, kept, held)
            wavered = output.wavered or target != old.target != output.seen == old.seen
            return Output(target, output.seen, wavered, kept, held)

        if held:
            yield {(point.name,): aimed(0, output.kept)}
            return
        for wanted in wishes:
            yield {(point.name,): aimed(wanted, False)}
        if any(wishes) and self.is_in_doubt(state, point):
            yield {(point.name,): aimed(0, output.kept), "cautious": True}

    def aim_or_wait(self, state, point, before):
        choices = list(self.aim(state, point, before))
        moves = all(choice[point.name, ].target != state[point.name, ].target for choice in choices)
        return choices + [{}] if moves else choices

    # Events

    def events(self, state):
        """Each state that one event can lead to. With no changes, it is a timer or an output."""
        yield from self.scan(state, {})
        for device, stored in self.stored.items():
            fails = device == "slave" and self.troubled
            for byte in {None, *stored} if fails else stored[-1:]:
                if byte != state[device]:
                    yield from self.scan(state, {device: byte})
        if self.armed and not state["tripped"]:
            written = [point for point in self.config.writable if point.kind == "output"]
            yield from self.scan(state, {"tripped": True} | made_safe(state, written))
        if state["write"] == SENT:
            yield from self.acceptances(state)
            if any(self.may_refuse(state, point) for point in self.write):
                refused = state.but({"write": REFUSED})
                for event in [{}, *self.stops(refused)]:
                    yield from self.scan(refused, event)
        for event in self.stops(state):
            yield from self.scan(state, event)

    def acceptances(self, state):
        events = [State(write=ACCEPTED)]
        for point in self.write:
            events = branch(events, self.take, point, state)
        for event in events:
            started = [point for point in self.write
                       if point.kind == "output" and event[point.name, ].target]
            # A request is judged by the state that all of it would produce.
            yield from (after for after in self.scan(state, event)
                        if not any(after[point.name, ].held for point in started))

    def take(self, event, point, state):
        key, value = (point.name,), self.write[point]
        if point.kind == "output":
            yield {key: state[key]._replace(target=value, seen=value, kept=False)}
            if value and point.keys.get("interlocked_write") == "keep":
                if state[key].held or self.is_in_doubt(state, point):
                    yield {key: state[key]._replace(target=0, kept=True)}
        elif point.kind == "latch":
            for is_set in point.keys["set"].outcomes(state):
                yield {key: Memory(int(is_set and state[key].on))}
        else:
            yield {key: Memory(value)}

    def may_fail(self, point):
        return self.troubled and point.device == "slave"

    def may_refuse(self, state, point):
        if self.may_fail(point):
            return True
        if point.kind == "latch":
            return point.keys["set"].value(state) != 0
        return self.write[point] and point.kind == "output" and (
            state[point.name, ].held or self.is_in_doubt(state, point))

    def stops(self, state):
        """A refused write of the safe value may still end a kept write, or stop lost hardware."""
        refused = self.refused | (self.write if state["write"] == REFUSED else {})
        points = [point for point, value in refused.items()
                  if point.kind == "output" and not value
                  and (state[point.name, ].kept
                       or state[point.name, ].target and self.may_fail(point))]
        for count in range(len(points)):
            for stopped in itertools.combinations(points, count + 1):
                yield made_safe(state, stopped)

    def note_time(self):
        if not self.late and fair_clock.now() >= self.step_began + SHORT_S:
            self.late, self.successors = True, {}

    def explore(self):
        """Adds every state that the daemon may have reached by now."""
        self.note_time()
        left = list(self.states)
        while left:
            state = left.pop()
            if state not in self.successors:
                self.successors[state] = set(self.events(state))
                self.note_causes(state)
            left += self.successors[state] - self.states
            self.states |= self.successors[state]
            if len(self.states) > STATES_MAX:
                raise TooManyOrders

    def note_causes(self, state):
        for point in self.outputs:
            output = state[point.name, ]
            self.causes.add((point, output.target))
            if state["write"] == SENT and point in self.write:
                if not (self.write[point] and output.held) or self.is_in_doubt(state, point):
                    self.causes.add((point, self.write[point]))

    # What the test does

    def allow(self, **changes):
        """Changes what can happen from now on."""
        self.explore()
        vars(self).update(changes)
        self.successors = {}

    def change_states(self, changes_of):
        self.allow()
        self.states = {state.but(changes_of(state)) for state in self.states}

    def begin_step(self):
        self.allow(late=True, step_began=fair_clock.now())
        self.change_states(lambda state: {
            (point.name,): state[point.name, ]._replace(timer=DUE) for point in self.blocks
            if state[point.name, ].timer == STARTED})
        self.late = False

    def store(self, device, byte):
        self.allow(stored=self.stored | {device: [*self.stored[device], byte]})

    def send(self, write):
        self.change_states(lambda state: {"write": SENT})
        self.write = write

    def answer(self, outcome):
        self.explore()
        self.states = {state.but({"write": None}) for state in self.states
                       if state["write"] == outcome}
        if outcome == REFUSED:
            self.refused |= self.write
        self.write, self.successors = {}, {}

    def disarm(self):
        self.allow(armed=False)
        self.states = {state.but({"tripped": False}) for state in self.states if state["tripped"]}

    def start(self):
        """The daemon has not run since the states were last explored."""
        fresh = dict.fromkeys(DEVICES) | {"write": None, "tripped": False}
        fresh |= dict.fromkeys(["changeovers", "switching"], frozenset())
        fresh |= {(point.name,): Output() for point in self.outputs}
        states = [state.but(fresh) for state in self.states]
        for point in self.blocks:
            states = list({state.but({(point.name,): memory}) for state in states
                           for memory in after_restart(point, state[point.name, ])})
        self.starting, self.late, self.successors = True, True, {}
        self.states = {after for state in states for after in self.scan(state, {})}

    # What the test sees

    def reply_of(self, state):
        return [state[point.name, ].target if point.kind == "output" else state[point.name]
                for point in self.shown]

    def differences(self, state, reply):
        """An output may have no good value while its hardware is in doubt."""
        return {point.name: expected
                for point, expected, value in zip(self.shown, self.reply_of(state), reply)
                if value != expected and not (value is None and point.kind == "output")}

    def observe(self, reply):
        """Returns how the nearest state differs from the reply, which is not at all if it fits."""
        self.note_time()
        if reply == self.explained and self.successors:
            return {}
        self.explore()
        self.explained = reply
        differences = {state: self.differences(state, reply) for state in self.states}
        self.states = {state for state in self.states if not differences[state]}
        return min(differences.values(), key=len)

    def is_at_rest(self, state):
        return (all(state[device] == stored[-1] for device, stored in self.stored.items())
                and state["write"] is None and not state["cautious"]
                and state["tripped"] == self.armed
                and all(state[point.name, ].seen == state[point.name, ].target
                        for point in self.outputs)
                and not any(state[point.name, ].timer in (STARTED, DUE) for point in self.blocks))

    def may_rest(self, reply):
        return any(self.is_at_rest(state) and self.reply_of(state) == reply
                   for state in self.states)

    def confirm_all(self):
        """The daemon says that all hardware has its targets."""
        self.allow(refused={}, starting=False,
                   stored={device: stored[-1:] for device, stored in self.stored.items()})
        self.states = {
            state.but({(point.name,): state[point.name, ]._replace(wavered=False)
                       for point in self.named})
            for state in self.states
            if all(state[point.name, ].seen == state[point.name, ].target for point in self.named)}


def branch(states, rule, *arguments):
    """Applies each of the changes that the rule allows to each state. It uses up the states."""
    results = []
    for state in states:
        *others, last = rule(state, *arguments)
        results += [state.but(changes) for changes in others]
        state.update(last)
        results.append(state)
    return results


def is_overtaken(state):
    """Whether an output of a partly confirmed changeover has got another target."""
    return any(state[name, ].target != target
               for point in state["switching"] for name, target in point.changeover)


def made_safe(state, outputs):
    return {(point.name,): state[point.name, ]._replace(target=0, kept=False) for point in outputs}
