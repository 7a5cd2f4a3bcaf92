"""What 100,000 points cost: memory, and the delay of a reply while they are reloaded."""

import os
import statistics
import subprocess
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from busy_line import await_answer
from endurance import master_end, memory_kib
from harness import Bench, Trial, beside_earlier, report, sim_points
from support.common import eventually
from support.line import Master

HALF = 50000  # of the points; one table has no room for all of them
TABLES = ("holding", "input")
PAUSE_S = 0.001
SETTLE_S = 1
PATIENCE_S = 120


def counted(count: int) -> tuple[list[str], list[str]]:
    points = [sim_points(HALF, "a"), sim_points(count - HALF, "b")]
    return points, [f'{{ {table} = 0; point = "{name}"; span = 1023; }}'
                    for table, name in zip(TABLES, "ab")]


def row_for_each(count: int) -> list[str]:
    return [f'{{ {TABLES[i // HALF]} = {i % HALF:#x}; point = "p{i}"; factor = 100; }}'
            for i in range(count)]


def written_out(count: int) -> tuple[list[str], list[str]]:
    return ([f'{{ name = "p{i}"; adapter = "sim"; value = 5; min = 0; max = 10; unit = "V"; }}'
             for i in range(count)], row_for_each(count))


def half_logic(count: int) -> tuple[list[str], list[str]]:
    inputs, _ = written_out(HALF)
    return (inputs + [f'{{ name = "p{i}"; adapter = "calc"; expression = "p{i - HALF} * 2 + 1"; }}'
                      for i in range(HALF, count)], row_for_each(count))


Lists = Callable[[int], tuple[list[str], list[str]]]
KINDS: dict[str, Lists] = {"in `count` rows": counted, "written out": written_out,
                           "half of them logic": half_logic}


@dataclass(frozen=True)
class Cost:
    rest_mib: float  # the larger of after the start and after the reloads
    peak_mib: float
    longest_ms: float  # the median over the reloads
    reload_s: float


def trial_of(slave: str, lists: Lists, count: int) -> Trial:
    points, rows = (",\n".join(items) for items in lists(count))
    return Trial(slave, module=f"points = ({points}); registers = ({rows});")


def longest_reply_s(line: Master, client: subprocess.Popen[bytes]) -> float:
    """Polls until the client has ended."""
    longest_s = 0.0
    while client.poll() is None:
        time.sleep(PAUSE_S)
        sent_s = time.monotonic()
        line.send("05 03 0000 0004")
        if len(line.receive(13, timeout=PATIENCE_S)) != 13:
            raise RuntimeError("a poll was lost")
        longest_s = max(longest_s, time.monotonic() - sent_s)
    if client.returncode:
        raise RuntimeError("a reload failed")
    return longest_s


def cost_of(bench: Bench, slave: str, lists: Lists) -> Cost:
    """Each reload removes the last point, or brings it back."""
    trials = [trial_of(slave, lists, 2 * HALF - fewer) for fewer in (0, 1)]
    environment = bench.environment()
    longest_s, reload_s = [], []
    line = master_end(bench)
    with bench.slave(trials[0]) as daemon:
        eventually(Path(environment["RUNTIME_DIRECTORY"], "control").exists, PATIENCE_S)
        await_answer(line)
        time.sleep(SETTLE_S)
        rest_kib = memory_kib(daemon.pid)
        for number in range(1, 1 + max(2, bench.rounds // 5)):
            bench.config_of(trials[number % 2])
            began_s = time.monotonic()
            with subprocess.Popen([bench.programs[slave], "reload"], env=environment,
                                  stdout=subprocess.DEVNULL) as client:
                longest_s.append(longest_reply_s(line, client))
            reload_s.append(time.monotonic() - began_s)
        time.sleep(SETTLE_S)
        rest_kib = max(rest_kib, memory_kib(daemon.pid))
        peak_kib = memory_kib(daemon.pid, "VmHWM")
    os.close(line.fd)
    return Cost(rest_kib / 1024, peak_kib / 1024, 1000 * statistics.median(longest_s),
                statistics.median(reload_s))


def large(bench: Bench) -> None:
    for kind, lists in KINDS.items():
        costs = [cost_of(bench, slave, lists) for slave in bench.programs]
        for measure, unit, figures in (
                ("Memory at rest", "MiB", [cost.rest_mib for cost in costs]),
                ("Memory at the peak of a reload", "MiB", [cost.peak_mib for cost in costs]),
                ("The longest reply during a reload", "ms", [cost.longest_ms for cost in costs]),
                ("The time of a reload", "s", [cost.reload_s for cost in costs])):
            report(f"{measure}, 100,000 points {kind}", *beside_earlier(figures, unit))
