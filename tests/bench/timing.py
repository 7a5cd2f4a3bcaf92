"""How soon a reply comes, and how soon the line is free again."""

import contextlib
import os
import statistics
import subprocess

from harness import TOOLS, Bench, Trial, percentile, report, running, sim_module

SIM_OUTPUT = ('points = ( { name = "valve"; adapter = "sim"; output = true; min = 0; max = 10; } );'
              ' registers = ( { holding = 0; point = "valve"; span = 1023; } );')


def reply(bench: Bench) -> None:
    for quantity in (4, 125):
        floor, libmodbus, rtuio = bench.medians(
            [Trial(slave, quantity) for slave in ("floor", "libmodbus", "rtuio")])
        try:
            pymodbus = statistics.median(bench.block([Trial("pymodbus", quantity)], 400)[0])
        except RuntimeError:
            pymodbus = float("nan")
        report(f"Median reply, {quantity} registers", f"{rtuio / libmodbus:.2f} x libmodbus",
               f"x floor ({floor:.0f} us): rtuio {rtuio / floor:.2f}, libmodbus "
               f"{libmodbus / floor:.2f}, pymodbus {pymodbus / floor:.1f}")


def write(bench: Bench) -> None:
    libmodbus, rtuio, *earlier = bench.medians(
        [Trial(slave, module=SIM_OUTPUT, writes=True) for slave in ("libmodbus", *bench.programs)])
    report("Median reply to a write", f"{rtuio / libmodbus:.2f} x libmodbus",
           f"rtuio {rtuio:.0f} us, libmodbus {libmodbus:.0f} us"
           + "".join(f", the earlier rtuio {theirs:.0f} us" for theirs in earlier))


def guard(bench: Bench) -> None:
    for baud, t35_us in ((9600, 4010.4), (115200, 1750)):
        bare, guarded = bench.in_turns(
            [Trial("rtuio", baud=baud), Trial("rtuio", baud=baud, serial_keys="")], 100, 2000)
        delay = statistics.median(guarded) - statistics.median(bare)
        report(f"Delay added by the guard, {baud} baud", f"{delay / t35_us:.3f} x t3.5",
               f"earliest reply {min(guarded) / t35_us:.3f} x t3.5")


def load(bench: Bench) -> None:
    trials = [Trial("floor"), Trial("libmodbus"), Trial("rtuio"),
              Trial("rtuio", serial_keys="reply_delay_us = 0; priority = 0;")]
    with contextlib.ExitStack() as stack:
        for _ in os.sched_getaffinity(0):
            stack.enter_context(running(["sh", "-c", "while :; do :; done"]))
        floor, libmodbus, rtuio, ordinary = (
            percentile(samples, 0.99) for samples in bench.in_turns(trials, 500))
    report("99th percentile, every core busy", f"{rtuio / libmodbus:.2f} x libmodbus",
           f"rtuio {rtuio:.0f} us, libmodbus {libmodbus:.0f} us, floor {floor:.0f} us, rtuio with "
           f"no priority {ordinary:.0f} us")


def exception(bench: Bench) -> None:
    normal, unmapped, too_many = bench.medians(
        [Trial("rtuio"), Trial("rtuio", first=9999), Trial("rtuio", quantity=126)])
    libmodbus = statistics.median(bench.block([Trial("libmodbus", quantity=126)], 3)[0])
    report("An exception reply", f"{max(unmapped, too_many) / normal:.2f} x a normal reply",
           f"the slower of 02 and 03; libmodbus takes {libmodbus / 1000:.0f} ms for 03")


def points(bench: Bench) -> None:
    few, many = bench.medians(
        [Trial("rtuio", first=count - 4, module=sim_module(count)) for count in (100, 10000)])
    report("10,000 points", f"{many / few:.2f} x 100 points", f"{many:.0f} us")


def driver_enable(bench: Bench) -> None:
    for baud in (9600, 115200):
        output = subprocess.check_output([TOOLS / "de_timing", str(baud), str(20 * bench.rounds)])
        rows = [[int(word) / 1000 for word in line.split()] for line in output.splitlines()]
        libmodbus, rtuio, _ = (statistics.median(column) for column in zip(*rows))
        report(f"DE high beyond the frame, {baud} baud", f"{rtuio / libmodbus:.2f} x libmodbus",
               f"rtuio {rtuio:.0f} us, libmodbus {libmodbus:.0f} us; the earliest fall is "
               f"{min(row[2] for row in rows):.0f} us after the last stop bit")
