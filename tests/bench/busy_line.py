"""What other slaves' traffic costs a slave that is not asked."""

import contextlib
import itertools
import os
import random
import statistics
import time
from collections.abc import Iterator

from endurance import activity, master_end
from harness import Bench, Trial, report
from support.line import Master, with_crc

CHARACTER_S = 11 / 115200
SILENCE_S = 0.0019  # a little over t3.5
TURN_S = 0.5
STAGGER_S = 0.0004  # one slave is asleep again before the other gets the same piece
SETTLE_S = 0.04  # more than a frame stays open

# It is never sampled, so that all the CPU time is the line's.
CONSTANT = ('points = ( { name = "a"; adapter = "sim"; value = 1; } );'
            ' registers = ( { holding = 0; point = "a"; } );')

Script = list[tuple[float, bytes]]  # when each piece arrives


def exchanges() -> Iterator[bytes]:
    """Three reads and a write of up to 32 registers, over and over, with 30 slaves."""
    dice = random.Random(1)
    for poll in itertools.count():
        slave, count = 6 + poll % 30, dice.randint(1, 32)
        span = dice.randbytes(2) + bytes([0, count])
        values = bytes([2 * count]) + dice.randbytes(2 * count)
        function, request, reply = (3, span, values) if poll % 4 else (16, span + values, span)
        yield with_crc(bytes([slave, function]) + request)
        yield with_crc(bytes([slave, function]) + reply)


def padded(padding: int) -> Iterator[bytes]:
    return itertools.repeat(with_crc(bytes([9, 3, 0, 0, 0, 1])) + bytes(padding))


def script_of(frames: Iterator[bytes], piece_bytes: int, silence_s: float) -> Script:
    """It has an even number of frames, so that it never ends with a reply outstanding."""
    script, time_s = [], 0.0
    while time_s < TURN_S:
        for frame in itertools.islice(frames, 2):
            for at in range(0, len(frame), piece_bytes):
                piece = frame[at:at + piece_bytes]
                time_s += len(piece) * CHARACTER_S
                script.append((time_s, piece))
            time_s += silence_s
    return script


def await_answer(line: Master) -> None:
    """It waits out libmodbus's 500 ms for a frame that has begun, or that would never end."""
    for _ in range(20):
        time.sleep(SETTLE_S)
        line.receive(4096, timeout=0)
        line.send("05 03 0000 0001")
        if len(line.receive(7, timeout=0.6)) == 7:
            return
    raise RuntimeError("a slave did not answer")


def busy_ns(pids: list[int]) -> list[int]:
    return [sum(time_ns for time_ns, _ in activity(pid).values()) for pid in pids]


def busy_ns_once_idle(pids: list[int]) -> list[int]:
    """A slave that falls behind is charged for catching up."""
    earlier_ns: list[int] = []
    while (now_ns := busy_ns(pids)) != earlier_ns:
        time.sleep(SETTLE_S)
        earlier_ns = now_ns
    return now_ns


def play(script: Script, lines: list[Master]) -> None:
    pieces = sorted((time_s + place * STAGGER_S, line.fd, piece)
                    for time_s, piece in script for place, line in enumerate(lines))
    start_s = time.monotonic()
    for time_s, fd, piece in pieces:
        time.sleep(max(0, start_s + time_s - time.monotonic()))
        os.write(fd, piece)


def shares_of_a_core(bench: Bench, slaves: list[str], script: Script) -> list[float]:
    with contextlib.ExitStack() as stack:
        lines, pids = [], []
        for place, slave in enumerate(slaves):
            lines.append(master_end(bench, place))
            stack.callback(os.close, lines[-1].fd)
            trial = Trial(slave, serial_keys="", module=CONSTANT)
            pids.append(stack.enter_context(bench.slave(trial, place)).pid)
            await_answer(lines[-1])
        before_ns = busy_ns_once_idle(pids)
        play(script, lines)
        after_ns = busy_ns_once_idle(pids)
        for line in lines:
            await_answer(line)
    return [(after - before) / 1e9 / script[-1][0] for before, after in zip(before_ns, after_ns)]


def percentages(bench: Bench, script: Script, rounds: int) -> tuple[float, float]:
    """Of rtuio and libmodbus, on a pseudo-terminal each. Each goes first in half of the turns."""
    bench = Bench(bench.folder, rounds, None, bench.programs)
    rtuio, libmodbus = zip(*(
        shares_of_a_core(bench, ["rtuio", "libmodbus"][::order], script)[::order]
        for order in (1, -1) * max(1, rounds // 2)))
    return 100 * statistics.mean(rtuio), 100 * statistics.mean(libmodbus)


def foreign(bench: Bench) -> None:
    for piece_bytes, pieces in ((8, "8 bytes"), (256, "a frame")):
        script = script_of(exchanges(), piece_bytes, SILENCE_S)
        rtuio, libmodbus = percentages(bench, script, bench.rounds)
        report(f"CPU on a full line, {pieces} at a time", f"{rtuio / libmodbus:.2f} x libmodbus",
               f"rtuio {rtuio:.2f} % of a core, libmodbus {libmodbus:.2f} %")


def padding(bench: Bench) -> None:
    for count in (24, 120, 248):
        script = script_of(padded(count), 16, 0)
        rtuio, libmodbus = percentages(bench, script, bench.rounds // 5)
        report(f"CPU on frames padded with {count} bytes of 00", f"{rtuio:.2f} % of real time",
               f"libmodbus {libmodbus:.2f} %")
