"""A logic config from a seed, over a `memory` file and a Modbus TCP slave.

Each device has one byte of inputs, which is read as a level and as its bits. Input register n
shows point n, so one read is a snapshot of everything.
"""

import itertools
import json
from dataclasses import dataclass, field

DEVICES = ("memory", "slave")
BITS = 3
SHORT_S, LONG_S = 0.04, 3600  # a long timer never runs out
NO_VALUE = 0xFFFF


class Expression:
    """One text for rtuio, and one for Python."""

    def __init__(self, text, python=None, names=None):
        self.text, self.python = text, python or text
        self.names = [text] if names is None else list(dict.fromkeys(names))
        self.known = {}

    @classmethod
    def of(cls, text, python, *parts):
        return cls(text.format(*(part.text for part in parts)),
                   python.format(*(part.python for part in parts)),
                   [name for part in parts for name in part.names])

    def outcomes(self, values):
        """Its values, for whatever the points with no good value might be."""
        arguments = tuple(map(values.get, self.names))
        if arguments not in self.known:
            choices = [(-99, 0, 1, 99) if value is None else (value,) for value in arguments]
            self.known[arguments] = {eval(self.python, {}, dict(zip(self.names, chosen)))
                                     for chosen in itertools.product(*choices)}
        return self.known[arguments]

    def value(self, values):
        if None in map(values.get, self.names):
            return None
        return min(self.outcomes(values))


@dataclass(eq=False)
class Point:
    name: str
    kind: str  # "input", "output", or a block's adapter
    device: str = None  # or "sim"
    address: int = 0  # an output's byte or coil; an input's bit, or None for the level
    top: int = 1  # its highest value
    keys: dict = field(default_factory=dict)

    def expressions(self):
        return [key for key in self.keys.values() if isinstance(key, Expression)]

    def names(self):
        return {name for key in self.expressions() for name in key.names}


def literal(value):
    return json.dumps(value.text if isinstance(value, Expression) else value)


def group(**keys):
    return "{ " + "".join(f"{key} = {literal(value)}; " for key, value in keys.items()) + "}"


class Config:
    def __init__(self, dice):
        self.dice = dice
        self.points = {}  # a point names only earlier ones, but for the reversing pair
        self.nameable = []
        self.add_sources()
        for _ in range(dice.randint(7, 10)):
            dice.choice([self.add_calc, self.add_latch, self.add_latch, self.add_hysteresis,
                         self.add_timer, self.add_total, self.add_output, self.add_output])()
        self.add_witnesses()
        self.writable = [point for point in self.points.values() if point.kind == "variable"
                         or point.kind == "output" and "control" not in point.keys]
        dice.shuffle(self.writable)
        self.commands = len(self.writable)
        self.writable += self.of_kind("latch", "totaliser", "hours")

    def of_kind(self, *kinds):
        return [point for point in self.points.values() if point.kind in kinds]

    def add(self, prefix, kind, device=None, address=0, top=1, nameable=True, **keys):
        point = Point(f"{prefix}{len(self.points)}", kind, device, address, top, keys)
        self.points[point.name] = point
        if nameable:
            self.nameable.append(point)
        return point

    def add_sources(self):
        for device in DEVICES:
            self.add(f"{device}_level", "input", device, None, top=2 ** BITS - 1)
            for bit in range(BITS):
                self.add(f"{device}_bit", "input", device, bit)
        self.add("variable", "variable", top=7, initial=3, restore=self.dice.random() < 0.5)
        for _ in range(3):
            self.show(self.add("command", "output", "sim"))
        self.pair = []
        if self.dice.random() < 0.4:
            self.pair = [self.add_hardware("slave", True), self.add_hardware("slave", True)]
            for point, other in zip(self.pair, self.pair[::-1]):
                point.keys = {"interlock": Expression(other.name), "interlocked_write": "keep"}
        else:
            self.add_hardware("slave", True)

    def show(self, output):
        """A read gives an output's target, so only a calc shows what logic sees."""
        self.add("seen", "calc", nameable=False, expression=Expression(output.name))

    def add_hardware(self, device, nameable, **keys):
        address = sum(point.device == device for point in self.of_kind("output"))
        point = self.add(f"{device}_out", "output", device, address, nameable=nameable, **keys)
        if nameable:
            self.show(point)
        return point

    def term(self, point):
        if point.top > 1:
            return Expression.of(*[f"{{}} {self.dice.choice('<>')} {self.dice.randint(2, 5)}"] * 2,
                                 Expression(point.name))
        forms = self.dice.choice([("{}", "{}"), ("{}", "{}"), ("!{}", "not {}")])
        return Expression.of(*forms, Expression(point.name))

    def condition(self, forms=None, among=None):
        """It names no point twice, so no algebra is needed to see what bad points leave of it."""
        forms = forms or self.dice.choice([
            ("{}", "{}"), ("{} && {}", "({}) and ({})"), ("{} || {}", "({}) or ({})"),
            ("({}) != ({})", "({}) != ({})"), ("({} || {}) && {}", "(({}) or ({})) and ({})")])
        among = among or self.dice.choice([self.nameable, self.nameable[-6:]])
        return Expression.of(*forms, *map(self.term, self.dice.sample(among, forms[0].count("{}"))))

    def add_calc(self):
        if self.dice.random() < 0.3:
            source = self.dice.choice(self.of_kind("input"))
            self.add("fallback", "fallback", top=source.top, input=Expression(source.name))
        else:
            self.add("calc", "calc", expression=self.condition())

    def add_latch(self):
        self.add("latch", "latch", set=self.condition(), reset=self.condition(),
                 wins=self.dice.choice(["set", "reset"]), restore=self.dice.random() < 0.5)

    def add_hysteresis(self):
        level = self.dice.choice([point for point in self.of_kind("input") if point.top > 1])
        middle = Expression(self.of_kind("variable")[0].name)
        low, high = (Expression.of(form, form, middle) for form in ("{} - 1.5", "{} + 1.5"))
        keys = self.dice.choice([{"on_below": low, "off_above": high},
                                 {"on_above": high, "off_below": low}])
        self.add("band", "hysteresis", input=Expression(level.name), **keys)

    def add_timer(self):
        """There are few, as each doubles the orders that the model must follow."""
        if len(self.of_kind("on_delay", "off_delay", "min_times")) < 3:
            kind = self.dice.choice(["on_delay", "off_delay", "min_times"])
            seconds = self.dice.choice([SHORT_S, SHORT_S, SHORT_S, LONG_S])
            keys = {"delay_s": seconds}
            if kind == "min_times":
                keys = {"min_on_s": seconds, "min_off_s": self.dice.choice([0, SHORT_S])}
            self.add("timer", kind, input=self.condition(), **keys)

    def add_total(self):
        """The model knows only whether a total is above 0."""
        if not self.of_kind("totaliser", "hours"):
            kind, keys = self.dice.choice([("hours", {}), ("totaliser", {"per": "second"})])
            total = self.add("total", kind, nameable=False, input=self.condition(), **keys)
            self.add("used", "calc", expression=Expression.of("{} > 0", "{} > 0",
                                                              Expression(total.name)))

    def add_output(self):
        keys = {"control": self.condition()} if self.dice.random() < 0.6 else {}
        if not keys or self.dice.random() < 0.5:
            keys["interlock"] = self.condition()
        if "control" not in keys:
            keys["interlocked_write"] = self.dice.choice(["refuse", "keep"])
        named = sum(point.kind == "output" and point.device != "sim" for point in self.nameable)
        self.add_hardware(self.dice.choice(DEVICES), named < 2 + len(self.pair) // 2, **keys)

    def add_witnesses(self):
        """Latches that keep any mix that logic has seen, and outputs that act on them."""
        for device in DEVICES:
            inputs = [Expression(point.name) for point in self.of_kind("input")
                      if point.device == device]
            torn = Expression.of(*["{} != {} + 2 * {} + 4 * {}"] * 2, *inputs)
            self.add("torn", "latch", nameable=False, set=torn, restore=True)
        commands = [point for point in self.nameable
                    if point.kind == "output" and "control" not in point.keys]
        # A sum changes with each output, so it shows any mix for as long as that lasts.
        outputs = [Expression(point.name) for point in self.nameable if point.kind == "output"]
        self.add("running", "calc", nameable=False, top=len(outputs),
                 expression=Expression.of(*[" + ".join(["{}"] * len(outputs))] * 2, *outputs))
        for among in commands, commands, self.nameable:
            mix = self.condition(("{} && {} && {}", "({}) and ({}) and ({})"), among)
            witness = self.add("witness", "latch", nameable=False, set=mix, restore=True)
            self.add_hardware("slave", False, control=Expression(witness.name))

    def point_text(self, point):
        if point.kind == "fallback":
            return group(name=point.name, adapter="calc",
                         expression=f"value_or({point.keys['input'].text}, 1)")
        keys = {"adapter": point.device or point.kind}
        if point.device in DEVICES:
            keys = {"device": point.device, "period_ms": 5 if point.kind == "input" else 50,
                    "stale_ms": LONG_S * 1000}
        if point.kind == "input":
            keys |= {"offset" if point.device == "memory" else "input": 0}
            keys |= {} if point.address is None else {"bit": point.address}
        if point.kind == "output":
            keys |= {"memory": {"offset": 1 + point.address}, "slave": {"coil": point.address},
                     "sim": {}}[point.device] | {"output": True}
        if point.kind in ("output", "variable"):
            keys |= {"min": 0, "max": point.top}
        if "control" in point.keys:
            keys["meant"] = ["control"]  # even if a trip does not stop it
        return group(name=point.name, **keys, **point.keys)

    def shown(self):
        return [point for point in self.points.values() if point.kind not in ("totaliser", "hours")]

    def text(self, file, port, slave_port, armed=False, impatient=False):
        """Each call shuffles the blocks and outputs, and picks other inputs that nothing names."""
        others = [point for point in self.points.values() if point.kind != "input"]
        self.dice.shuffle(others)
        points = [*map(self.point_text, self.of_kind("input")),
                  group(name="tick", device="slave", input=1, period_ms=5, stale_ms=LONG_S * 1000),
                  *map(self.point_text, others)]
        spares = [group(name="memory_spare", device="memory", offset=31, period_ms=5),
                  group(name="slave_spare", device="slave", input=2, period_ms=5)]
        points += self.dice.sample(spares, self.dice.randint(0, 2))
        shown = [point.name for point in self.shown()] + ["tick"]
        registers = [group(input=address, point=name, on_fault=NO_VALUE, meant=["on_fault"])
                     for address, name in enumerate(shown)]
        registers += [group(holding=address, point=point.name)
                      for address, point in enumerate(self.writable)]
        devices = [group(name="memory", adapter="memory", file=str(file)),
                   group(name="slave", adapter="modbus", host="127.0.0.1", tcp_port=slave_port,
                         timeout_ms=30 if impatient else 4000, retries=0, backoff_ms=10)]
        lists = {"devices": devices, "points": points, "registers": registers}
        watchdog = {"watchdog_ms": 100, "watchdog_fed_by": ["serial"]} if armed else {}
        modbus = group(address=5, write_timeout_ms=5000, **watchdog)
        return (f"modbus = {modbus};\n"
                'serial = { device = "PORT"; baud = 115200; };\n'
                f"tcp = {{ port = {port}; read_only = false; idle_timeout_s = {LONG_S}; }};\n"
                + "".join(f"{name} = (\n  " + ",\n  ".join(groups) + " );\n"
                          for name, groups in lists.items()))
