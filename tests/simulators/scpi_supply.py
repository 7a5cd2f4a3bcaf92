#!/usr/bin/python3 -B
"""A SCPI power supply with 10 ohms across it.

Orders: `cycle`, which switches it off and on, and `set NAME VALUE`.
"""

from equipment import Equipment, command_line

LOAD_OHMS = 10
LIMITS = {"VOLT": 20.0, "CURR": 3.0, "OUTP": 1.0}


class Supply(Equipment):
    values = {"VOLT": 5.0, "CURR": 1.0, "OUTP": 1.0}
    errors: list[str] = []
    typed = b""

    def order_cycle(self) -> None:
        self.values["OUTP"] = 0

    def order_set(self, name: str, value: str) -> None:
        self.values[name] = float(value)

    def restart(self) -> None:
        self.typed, self.errors = b"", []
        self.order_cycle()

    def was_meant(self, command: str) -> bool:
        """Damage that makes another valid command cannot be detected, so the storm does none."""
        lines = self.sent.decode().splitlines()[-4:]
        return not self.storm.rate or command in ";".join(lines).split(";")

    def execute(self, command: str) -> str | None:
        name, _, argument = command.lstrip(":").partition(" ")
        volts = min(self.values["VOLT"], self.values["CURR"] * LOAD_OHMS) * self.values["OUTP"]
        readings = self.values | {"MEAS:VOLT": volts, "MEAS:CURR": volts / LOAD_OHMS}
        if not self.was_meant(command):
            self.errors.append('-113,"Undefined header"')
        elif name == "*CLS":
            self.errors.clear()
        elif name == "SYST:VERS?":
            return "1999.0"
        elif name == "SYST:ERR?":
            return self.errors.pop(0) if self.errors else '+0,"No error"'
        elif name.endswith("?") and name[:-1] in readings:
            return f"{readings[name[:-1]]:+.6E}"
        elif name in LIMITS and argument.replace(".", "", 1).isdigit() and \
                float(argument) <= LIMITS[name]:
            self.values[name] = float(argument)
            self.tell(f"{name} = {argument}")
        else:
            self.errors.append('-222,"Data out of range"')
        return None

    def receive(self, byte: int) -> None:
        if byte != ord("\n"):
            self.typed += bytes([byte])
            return
        commands, self.typed = self.typed.decode(errors="replace").split(";"), b""
        answers = [answer for answer in map(self.execute, commands) if answer]
        if answers:
            self.reply(";".join(answers).encode() + b"\n")


Supply(command_line(__doc__).parse_args().link).run()
