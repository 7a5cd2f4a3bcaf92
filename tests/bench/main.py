"""Measures rtuio beside libmodbus, pymodbus and a canned reply, and prints a Markdown table."""

import argparse
import os
from pathlib import Path

import asi_cost
import busy_line
import companion_cost
import endurance
import large_configs
import logic_cost
import network
import real_drivers
import reloading
import scanning
import timing
from harness import new_bench

ON_ANY_LINE = [timing.reply, timing.write, timing.guard, timing.load, timing.exception,
               timing.points, endurance.lost_polls, reloading.reloads]
ON_THIS_MACHINE = [timing.driver_enable, endurance.memory, endurance.idle, endurance.idle_region,
                   endurance.loading, busy_line.foreign, busy_line.padding, network.tcp_one,
                   network.tcp_many, network.tcp_coils, network.tcp_few, asi_cost.asi,
                   scanning.scan, logic_cost.logic, large_configs.large,
                   companion_cost.beside, companion_cost.losses]
ROWS = {row.__name__: row for row in [*ON_ANY_LINE, *ON_THIS_MACHINE, real_drivers.guest]}


def has_real_time_priority() -> bool:
    try:
        os.sched_setscheduler(0, os.SCHED_FIFO, os.sched_param(1))
    except PermissionError:
        return False
    os.sched_setscheduler(0, os.SCHED_OTHER, os.sched_param(0))
    return True


def main() -> None:
    parser = argparse.ArgumentParser(prog="tests/bench/run", description=__doc__)
    parser.add_argument("rows", nargs="*", metavar="ROW",
                        help=f"any of {', '.join(ROWS)}; by default all but guest")
    parser.add_argument("--rounds", type=int, default=20, help="turns for each slave")
    parser.add_argument("--ports", nargs=2, metavar=("SLAVE", "MASTER"),
                        help="two real ports that are wired together")
    parser.add_argument("--against", type=Path, metavar="PROGRAM",
                        help="the full path of an earlier rtuio, to run beside this one in "
                        "write, idle_region and large")
    options = parser.parse_args()
    if set(options.rows) - set(ROWS):
        parser.error(f"the rows are {', '.join(ROWS)}")

    usual = ON_ANY_LINE if options.ports else ON_ANY_LINE + ON_THIS_MACHINE
    priority = "granted" if has_real_time_priority() else "REFUSED: run this as root"
    print(f"Linux {os.uname().release}, {len(os.sched_getaffinity(0))} cores; "
          f"real-time priority is {priority}.\n")
    print("| Measure | rtuio | Beside it |\n|---|---|---|")
    with new_bench(options.rounds, options.ports, options.against) as bench:
        for row in [ROWS[name] for name in options.rows] or usual:
            row(bench)


main()
