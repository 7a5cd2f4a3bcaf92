"""Seeded mishaps for a simulator's line, at any moment of any exchange."""

import random
import re

BYTE_MISHAPS = ["drop", "double", "flip", "stray"]
REPLY_MISHAPS = ["lose", "repeat", "repeat_later", "slow", "late"]


def shape(text: bytes) -> bytes:
    return re.sub(rb"\d", b"0", text).strip()


class Storm:
    """With a rate of 0 nothing happens. `timeout_s` is the one that the other end has."""

    def __init__(self, seed: int = 0, rate: float = 0, timeout_s: float = 0) -> None:
        self.dice = random.Random(seed)
        self.rate, self.timeout_s = rate, timeout_s
        self.last_shape = b""

    def choose(self, mishaps: list[str], weight: float = 1) -> str | None:
        return self.dice.choice(mishaps) if self.dice.random() < self.rate * weight else None

    def delay_s(self, mishap: str) -> float:
        return self.timeout_s * self.dice.uniform(*((1, 4) if mishap == "late" else (0, 1)))

    def damage(self, data: bytes, mishap: str) -> bytes:
        at = self.dice.randrange(len(data))
        byte = data[at]
        other = self.dice.choice([self.dice.randrange(256), self.dice.choice(data), 0, 255, 10])
        pieces: dict[str, list[int]] = {
            "drop": [], "double": [byte, byte], "flip": [byte ^ 1 << self.dice.randrange(8)],
            "stray": self.dice.choice([[other, byte], [byte, other]])}
        return data[:at] + bytes(pieces[mishap]) + data[at + 1:]

    def damage_text(self, text: bytes, mishap: str) -> bytes:
        """Leaves out what no reader can tell: the same shape as the truth, or twice the same."""
        damaged = self.damage(text, mishap)
        if damaged.strip() != text.strip() and shape(damaged) in (shape(text), self.last_shape):
            return text
        self.last_shape = shape(damaged)
        return damaged
