#!/usr/bin/python3 -B
"""An ABB DPU relay. The commands are documented ones; all text of the replies is invented.

Orders: `set LABEL VALUE` (with _ for a space), `password editing|breaker TEXT`, and the fault
`echo`, which drops a character.
"""

from collections.abc import Generator

from equipment import Equipment, command_line

XON, ESCAPE, RETURN = 0x11, 0x1B, 0x0D

READINGS = dict(zip("D1 D2 D3 D0 DD1 DD2 DD3 DD0 41 42 43 40 81 82 83 B0".split(),
                    "IA IB IC IN DIA DIB DIC DIN PEAKA PEAKB PEAKC PEAKN "
                    "KSIA KSIB KSIC B0".split()))
EDITABLE = dict(zip("A4 A5 A8 A9 A10 A11 B1 B2 5D A6 A7 A12 70 71 BF".split(),
                    "TGTMOD SELECT16 PVOTE GNDLOC TCMODE SELECT17 B1 B2 DEMAND ED79CO CLTIME COCTI "
                    "BKROP OCOP BF".split()))
CLEARS = {"A2": "TARGETS"} | {"0" + code: READINGS[code] for code in "41 42 43 40 81 82 83".split()}
SELF_CHECK = ["ROM", "RAM", "CNTRL POW", "+5V +/-15V", "ANALOG OFFSET", "TRIP CIRCUIT",
              "A/D CONVERTER", "ANALOG GAIN"]
CONTACTS = ["52A", "52B", "TRQ CTRL PHSE", "TRQ CTRL GRND", "INPUT 16 CNTCT", "TRIP CNTCT MON",
            "43A", "INST CUTOFF"]
SETTINGS = {
    "PHASE CT": "120", "GROUND CT": "60", "51 CURVE": "1", "51 PICKUP": "6.0",
    "ALT 51 PICKUP": "1.20", "51 TIME DIAL": "2.5", "50 CURVE": "2", "50 PICKUP": "3.0X",
    "50PH TIME DELAY": "0.05", "50H PICKUP": "F", "51N CURVE": "3", "51N PICKUP": "1.5",
    "ALT 51N PICKUP": "0.40", "51N TIME DIAL": "F", "50N CURVE": "0", "50N PICKUP": "4.5X",
    "50N TIME DELAY": "0.10", "50NH PICKUP": "20.0X", "79-0 RESET TIME": "10", "79-1 PICKUP": "4",
    "79-1 TIME DELAY": "0.5", "79-2 PICKUP": "3", "79-2 TIME DELAY": "15.0", "79-3 PICKUP": "2",
    "79-3 TIME DELAY": "L", "79-4 PICKUP": "1", "79-4 TIME DELAY": "L", "79-5 PICKUP": "0",
    "79-5 TIME DELAY": "L",
}

# Yields a prompt, is sent the answer, and returns the last words.
Dialogue = Generator[str, str, str]


class Relay(Equipment):
    values = ({name: str(101 + index) for index, name in enumerate(READINGS.values())}
              | dict(zip(EDITABLE.values(), "1 0 0 1 0 0 0 1 15 20 30 40 50 6 7".split()))
              | dict.fromkeys(SELF_CHECK, "OK") | dict.fromkeys(CONTACTS, "OPEN")
              | SETTINGS | {"B0": "1", "52A": "CLOSED"})
    passwords = {"editing": "0000", "breaker": "0000"}
    started = False
    typed = echoed = ""
    prompt = ""
    dialogue: Dialogue | None = None

    def order_set(self, label: str, value: str) -> None:
        self.values[label.replace("_", " ")] = value

    def order_password(self, which: str, text: str) -> None:
        self.passwords[which] = text

    def restart(self) -> None:
        self.started, self.typed, self.prompt, self.dialogue = False, "", "", None

    def show(self, *labels: str) -> str:
        return "".join(f"{label} = {self.values[label]}\r\n" for label in labels)

    def change(self, label: str, value: str) -> str:
        if value == "?":
            return "ERROR: BAD VALUE\r\n"
        self.values[label] = value
        self.tell(f"{label} = {value}")
        return "OK\r\n"

    def edit_setting(self) -> Dialogue:
        if (yield "PASSWORD") != self.passwords["editing"]:
            return "ERROR: WRONG PASSWORD\r\n"
        label = yield "SETTING"
        if label not in SETTINGS:
            return "ERROR: NO SUCH SETTING\r\n"
        value = yield self.show(label) + "NEW VALUE"
        return self.change(label, value) if value else ""

    def guarded(self, which: str, label: str, value: str) -> Dialogue:
        typed = yield "PASSWORD"
        if typed != self.passwords[which]:
            return f"ERROR: {typed} IS THE WRONG PASSWORD\r\n"
        return self.change(label, value)

    def converse(self, command: str) -> Dialogue:
        lists = {"51": SELF_CHECK, "52": CONTACTS, "5678": list(SETTINGS)}
        if command in READINGS or command in lists:
            return self.show(*lists.get(command) or [READINGS[command]])
        if command in EDITABLE:
            value = yield self.show(EDITABLE[command]) + "NEW VALUE"
            return (yield from self.guarded("editing", EDITABLE[command], value)) if value else ""
        if command == "A2":
            return self.change(CLEARS[command], "0")
        if command in CLEARS:
            return (yield from self.guarded("editing", CLEARS[command], "0"))
        if command in ("8747", "7478"):
            return (yield from self.guarded("breaker", "B0", "0" if command == "8747" else "1"))
        if command == "FF":
            return (yield from self.edit_setting())
        self.tell(f"unknown command {command!r}")
        return "ERROR: UNKNOWN COMMAND\r\n"

    def enter(self, line: str) -> None:
        try:
            if self.dialogue:
                self.prompt = self.dialogue.send(line)
            else:
                self.dialogue = self.converse(line)
                self.prompt = next(self.dialogue)
            text = self.prompt
        except StopIteration as end:
            self.dialogue, self.prompt, text = None, "", end.value
        self.reply(f"\r\n{text}> ".encode())

    def take(self, chunk: bytes) -> None:
        self.echoed = self.typed
        super().take(chunk)

    def receive(self, byte: int) -> None:
        self.started |= byte == XON
        if not self.started or byte == XON:
            return
        if byte == ESCAPE:
            self.typed, self.prompt, self.dialogue = "", "", None
        elif byte == RETURN:
            # Damage that comes with the CR is past the echo, so the storm makes none valid.
            meant = self.typed in ("", self.echoed + self.chunk[:-1].decode())
            line, self.typed = self.typed if meant or not self.storm.rate else "?", ""
            self.enter(line)
        elif not self.strikes("echo"):
            self.typed += chr(byte)
            self.send(b"*" if self.prompt == "PASSWORD" else bytes([byte]))


Relay(command_line(__doc__).parse_args().link).run()
