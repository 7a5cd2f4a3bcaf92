"""The polls that a new config costs."""

import contextlib
import os
import subprocess
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor

from busy_line import await_answer
from endurance import GAP_S, master_end
from harness import BUILD, Bench, Trial, report, shuffled, sim_module
from support.line import Master, with_crc

ROUNDS = 5
RELOADS_PER_ROUND = 10
BETWEEN_RELOADS_S = 0.1


def poll_during(line: Master, reload: Callable[[int], None]) -> list[bool]:
    """For each poll, whether it got its values in time."""
    def keep_reloading() -> None:
        for number in range(1, RELOADS_PER_ROUND + 1):
            reload(number)
            time.sleep(BETWEEN_RELOADS_S)

    answered = []
    await_answer(line)
    with ThreadPoolExecutor() as pool:
        reloading = pool.submit(keep_reloading)
        while not reloading.done():
            time.sleep(GAP_S)
            line.receive(4096, timeout=0)
            line.send("05 03 0000 0004")
            answer = line.receive(13, timeout=0.1)
            answered.append(len(answer) == 13 and answer == with_crc(answer[:-2]))
        reloading.result()
    return answered


def one_turn(bench: Bench, slave: str) -> list[bool]:
    def reload(number: int) -> None:
        bench.config_of(Trial(slave, serial_keys="", module=sim_module(125 + number % 2)))
        subprocess.run([BUILD / "rtuio", "reload"], env=bench.environment(), check=True,
                       stdout=subprocess.DEVNULL)

    def restart(number: int) -> None:
        stack.close()
        stack.enter_context(bench.slave(Trial(slave)))

    line = master_end(bench)
    with contextlib.ExitStack() as stack:
        stack.enter_context(bench.slave(Trial(slave, serial_keys="")))
        answered = poll_during(line, reload if slave == "rtuio" else restart)
    os.close(line.fd)
    return answered


def reloads(bench: Bench) -> None:
    answered: dict[str, list[bool]] = {"rtuio": [], "libmodbus": []}
    for turn in range(ROUNDS):
        for slave in shuffled(list(answered), turn):
            answered[slave] += one_turn(bench, slave)
    rtuio, libmodbus = (f"{polls.count(False)} of {len(polls)}" for polls in answered.values())
    report(f"Polls lost in {ROUNDS * RELOADS_PER_ROUND} reloads", rtuio,
           f"libmodbus, which must be restarted, {libmodbus}")
