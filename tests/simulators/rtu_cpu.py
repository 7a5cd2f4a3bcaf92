#!/usr/bin/python3 -B
"""The CPU of a remote terminal unit. The encoding of addresses and values is an assumption.

LINK.ram is its RAM, and LINK.request its request line: a pipe that takes 1 and 0. The RAM holds the
truth only while a read has been granted, so a reader that skips the handshake gets nonsense.

Orders: `poke ADDRESS HEX`, `refuse ADDRESS` (a write to it is never confirmed), and `shrink`.
"""

import os
import time
from pathlib import Path

from equipment import Equipment, command_line

RAM_BYTES, COILS, HOLDING = 8192, 1000, 3000
GRANT_S = 0.002
ITEM_BYTES = {b"EDIG": 3, b"EANA": 4}


class Cpu(Equipment):
    def __init__(self, link: Path) -> None:
        super().__init__(link)
        self.ram = bytearray(RAM_BYTES)
        self.shown_bytes = RAM_BYTES
        self.refused = -1
        self.requested = False
        self.received = b""
        self.ram_file = os.open(f"{link}.ram", os.O_RDWR | os.O_CREAT)
        self.expose(b"\xEE" * RAM_BYTES)
        Path(f"{link}.request").unlink(missing_ok=True)
        os.mkfifo(f"{link}.request")
        self.other_inputs = [os.open(f"{link}.request", os.O_RDWR)]

    def expose(self, content: bytes) -> None:
        os.pwrite(self.ram_file, content[:self.shown_bytes], 0)
        os.ftruncate(self.ram_file, self.shown_bytes)

    def order_poke(self, address: str, content: str) -> None:
        data = bytes.fromhex(content)
        self.ram[int(address):int(address) + len(data)] = data

    def order_refuse(self, address: str) -> None:
        self.refused = int(address)

    def order_shrink(self, size: str = "100") -> None:
        self.shown_bytes = int(size)

    def restart(self) -> None:
        self.requested, self.received = False, b""

    def attend(self, fd: int) -> None:
        levels = os.read(fd, 64)
        rising = levels.endswith(b"1") and (not self.requested or b"0" in levels)
        self.requested = levels.endswith(b"1")
        if b"0" in levels:
            self.received = b""
            self.expose(b"\xEE" * RAM_BYTES)
        if rising:
            self.reply(b"OK")

    def write(self, token: bytes, item: bytes) -> None:
        address, value = int.from_bytes(item[:2], "big"), item[2:]
        # A damaged item cannot be detected, since it has no checksum, so the storm does none.
        if address == self.refused or not self.sent.endswith(item):
            return
        place = COILS + address if token == b"EDIG" else HOLDING + 2 * address
        self.ram[place:place + len(value)] = value
        self.tell(f"{token.decode()} {address} = {int.from_bytes(value, 'big')}")
        self.reply(b"OK")

    def receive(self, byte: int) -> None:
        if not self.requested:
            return
        self.received += bytes([byte])
        token, item = self.received[:4], self.received[4:]
        if self.received == b"LEER":
            time.sleep(GRANT_S)
            self.expose(bytes(self.ram))
            self.reply(b"OK")
        elif self.received in ITEM_BYTES:
            self.reply(b"OK")
        elif len(item) == ITEM_BYTES.get(token):
            self.write(token, item)


Cpu(command_line(__doc__).parse_args().link).run()
