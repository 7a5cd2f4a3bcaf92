"""Lost polls, memory, idling, and the time to load a config."""

import os
import random
import re
import subprocess
import tempfile
import time
import tty
from pathlib import Path

from harness import BUILD, Bench, Trial, beside_earlier, report
from support.line import Line, Master, with_crc

GAP_S = 0.0025  # a little over t3.5 at 115200 baud
REFERENCE_LIKE = ('points = ( { name = "ai"; count = 4; adapter = "sim"; wave = "sine"; min = 0;'
                  ' max = 10; }, { name = "ao"; count = 2; adapter = "sim"; output = true; min = 0;'
                  ' max = 10; period_ms = 1000; } ); registers = ( { holding = 0; point = "ai";'
                  ' span = 1023; }, { holding = 16; point = "ao"; span = 1023; } );')


def transmit(line: Master, frame: bytes, dice: random.Random) -> None:
    """One frame in five has a stray byte before it, and one in five is split."""
    frame = dice.choice([b"\0", b"\xff"] + [b""] * 8) + with_crc(frame)
    cut = dice.randrange(1, len(frame)) if dice.random() < 0.2 else 0
    time.sleep(GAP_S)
    if cut:
        os.write(line.fd, frame[:cut])
        time.sleep(dice.uniform(0.002, 0.016))
    os.write(line.fd, frame[cut:])


def count_lost(line: Master, polls: int) -> int:
    """Of the 30 other slaves, every fifth is absent."""
    dice, lost = random.Random(1), 0
    for poll in range(polls):
        other = 6 + poll % 30
        transmit(line, bytes([other, 3, 0, 0, 0, 8]), dice)
        if other % 5:
            transmit(line, bytes([other, 3, 16]) + dice.randbytes(16), dice)
        line.receive(4096, timeout=0)
        transmit(line, bytes([5, 3, 0, 0, 0, 4]), dice)
        answer = line.receive(13, timeout=0.1)
        lost += len(answer) != 13 or answer != with_crc(answer[:-2])
    return lost


def master_end(bench: Bench, place: int = 0) -> Master:
    if not bench.ports:
        Path(bench.slave_port(place)).unlink(missing_ok=True)
        return Line(Path(bench.slave_port(place)))
    fd = os.open(bench.ports[1], os.O_RDWR | os.O_NOCTTY)
    tty.setraw(fd)
    subprocess.run(["stty", "115200", "cstopb", "-parenb"], stdin=fd, check=True)
    return Master(fd)


def lost_polls(bench: Bench) -> None:
    lost = {}
    for slave, polls in (("rtuio", 10000), ("libmodbus", 500), ("pymodbus", 200)):
        line = master_end(bench)
        with bench.slave(Trial(slave, serial_keys="")):
            time.sleep(2)
            lost[slave] = f"{count_lost(line, polls)} of {polls}"
        os.close(line.fd)
    report("Polls lost among 30 other slaves", lost["rtuio"],
           f"libmodbus {lost['libmodbus']}, pymodbus {lost['pymodbus']}")


def memory_kib(pid: int, field: str = "VmRSS") -> int:
    return int(re.findall(field + r":\s+(\d+)", Path(f"/proc/{pid}/status").read_text())[0])


def memory(bench: Bench) -> None:
    trial = Trial("rtuio", module=REFERENCE_LIKE)
    with bench.stopwatch([trial], 1000000, 0) as stopwatch, bench.slave(trial) as slave:
        time.sleep(1)
        before = memory_kib(slave.pid)
        answered = sum(int(word) > 0 for word in stopwatch.communicate()[0].split())
        after = memory_kib(slave.pid)
    report("Resident memory, simulated reference module", f"{before / 1024:.1f} MiB",
           f"{after - before:+} KiB after {answered} requests")


def activity(pid: int) -> dict[str, tuple[int, int]]:
    """For each kind of thread, its nanoseconds on a core and how often it got one."""
    totals: dict[str, tuple[int, int]] = {}
    for task in Path(f"/proc/{pid}/task").iterdir():
        name = (task / "comm").read_text().strip()
        busy_ns, _, slices = map(int, (task / "schedstat").read_text().split())
        earlier = totals.get(name, (0, 0))
        totals[name] = (earlier[0] + busy_ns, earlier[1] + slices)
    return totals


def idle_cost(bench: Bench, trial: Trial) -> tuple[float, str]:
    """The percentage of a core, and who woke how often."""
    line = master_end(bench)
    with bench.slave(trial) as slave:
        time.sleep(1)
        before = activity(slave.pid)
        time.sleep(10)
        after = activity(slave.pid)
    os.close(line.fd)
    busy_ns = sum(after[name][0] - before[name][0] for name in after)
    wakes = ", ".join(f"{name} {(after[name][1] - before[name][1]) / 10:g}" for name in after)
    return busy_ns / 1e8, f"wake-ups a second: {wakes}"


def idle(bench: Bench) -> None:
    percent, wakes = idle_cost(bench, Trial("rtuio", module=REFERENCE_LIKE))
    report("Idle, simulated reference module", f"{percent:.2f} % of a core", wakes)


def idle_region(bench: Bench) -> None:
    with tempfile.NamedTemporaryFile() as region:
        region.truncate(20000)
        module = (f'devices = ( {{ name = "m"; adapter = "memory"; file = "{region.name}"; }} );'
                  'points = ( { name = "p"; count = 10000; device = "m"; offset = 0;'
                  ' type = "uint16"; } ); registers = ( { holding = 0; point = "p"; } );')
        percents = [idle_cost(bench, Trial(slave, module=module))[0] for slave in bench.programs]
    report("Idle, 10,000 `memory` points", *beside_earlier(percents, "% of a core"))


def loading(bench: Bench) -> None:
    seconds = []
    for count in (10000, 40000):
        points = ",\n".join(f'{{ name = "p{i}"; adapter = "sim"; min = 0; max = 10; }}'
                            for i in range(count))
        rows = ",\n".join(f'{{ holding = {i}; point = "p{i}"; }}' for i in range(count))
        module = f"points = ({points}); registers = ({rows});"
        config = bench.config_of(Trial("rtuio", module=module))
        started = time.monotonic()
        subprocess.run([BUILD / "rtuio", "check", config], check=True, stdout=subprocess.DEVNULL)
        seconds.append(time.monotonic() - started)
    report("Loading 10,000 points", f"{seconds[0]:.2f} s", f"40,000 take {seconds[1]:.2f} s")
