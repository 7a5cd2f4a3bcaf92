"""Starts the slaves, and times them in turns."""

import contextlib
import os
import random
import statistics
import subprocess
import tempfile
import time
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import TypeVar

HERE = Path(__file__).resolve().parent
SOURCE = HERE.parents[1]
BUILD = SOURCE / "build"
TOOLS = BUILD / "tests/bench"

Process = subprocess.Popen[bytes]
Item = TypeVar("Item")


SIM_ROW = '{ holding = 0; point = "loop"; span = 1023; }'


def sim_points(count: int, name: str = "loop") -> str:
    """Scaled current loops that are sampled, and so have their quality and age checked."""
    return (f'{{ name = "{name}"; count = {count}; adapter = "sim"; wave = "sine";'
            ' period_ms = 1000; raw_min = 0.6; raw_max = 3; min = 4; max = 20; unit = "mA"; }')


def sim_module(count: int = 125) -> str:
    return f"points = ( {sim_points(count)} ); registers = ( {SIM_ROW} );"


@dataclass(frozen=True)
class Trial:
    slave: str
    quantity: int = 4
    first: int = 0
    baud: int = 115200
    serial_keys: str = "reply_delay_us = 0;"
    module: str = sim_module()
    writes: bool = False  # to the first register, in place of reads


@dataclass
class Bench:
    folder: Path
    rounds: int
    ports: list[str] | None  # the slave's and the master's, or None for a pseudo-terminal
    programs: dict[str, Path]  # "rtuio", and "earlier" if another build runs beside it

    def slave_port(self, place: int = 0) -> str:
        return self.ports[0] if self.ports else str(self.folder / f"port{place}")

    def config_of(self, trial: Trial, place: int = 0) -> Path:
        config = self.folder / f"rtuio{place}.conf"
        config.write_text(f'modbus = {{ address = 5; }}; serial = {{ baud = {trial.baud}; '
                          f'device = "{self.slave_port(place)}"; parity = "none"; '
                          f"{trial.serial_keys} }}; {trial.module}")
        return config

    def environment(self, place: int = 0) -> dict[str, str]:
        folder = str(self.folder / f"state{place}")
        return os.environ | {"STATE_DIRECTORY": folder, "RUNTIME_DIRECTORY": folder}

    @contextlib.contextmanager
    def slave(self, trial: Trial, place: int = 0) -> Iterator[Process]:
        command: list[str | Path] = [TOOLS / "baseline", trial.slave]
        if trial.slave == "pymodbus":
            command = ["/usr/bin/python3", HERE / "pymodbus_slave.py"]
        command += [self.slave_port(place), str(trial.baud)]
        if trial.slave in self.programs:
            command = [self.programs[trial.slave], "run", "--config", self.config_of(trial, place)]
        with running(command, self.environment(place)) as process:
            yield process

    @contextlib.contextmanager
    def stopwatch(self, trials: list[Trial], count: int, pause_us: int) -> Iterator[Process]:
        command = [TOOLS / "stopwatch", trials[0].baud, pause_us, count]
        for place, trial in enumerate(trials):
            link = self.folder / f"port{place}"
            link.unlink(missing_ok=True)
            command += [self.ports[1] if self.ports else link, trial.first,
                        "write" if trial.writes else trial.quantity]
        with subprocess.Popen(list(map(str, command)), stdout=subprocess.PIPE) as process:
            while not self.ports and not link.exists() and process.poll() is None:
                time.sleep(0.001)
            yield process

    def block(self, trials: list[Trial], count: int, pause_us: int = 300) -> list[list[float]]:
        """For each trial, the microseconds of each request. They take turns request by request."""
        if self.ports and len(trials) > 1:
            return [self.block([trial], count, pause_us)[0] for trial in trials]
        if self.ports:
            pause_us = max(pause_us, 1750, 38500000 // trials[0].baud)
        with contextlib.ExitStack() as stack:
            stopwatch = stack.enter_context(self.stopwatch(trials, count, pause_us))
            for place, trial in enumerate(trials):
                stack.enter_context(self.slave(trial, place))
            samples = [int(word) / 1000 for word in stopwatch.communicate()[0].split()]
        if not samples or min(samples) < 0:
            raise RuntimeError("a slave did not answer every request")
        return [samples[place::len(trials)] for place in range(len(trials))]

    def in_turns(self, trials: list[Trial], count: int, pause_us: int = 300) -> list[list[float]]:
        """Each round has fresh processes in a new order, so that luck falls on all alike."""
        samples: list[list[float]] = [[] for _ in trials]
        for turn in range(self.rounds):
            order = shuffled(list(range(len(trials))), turn)
            for index, block in zip(order, self.block([trials[i] for i in order], count, pause_us)):
                samples[index] += block
        return samples

    def medians(self, trials: list[Trial], count: int = 400) -> list[float]:
        return [statistics.median(samples) for samples in self.in_turns(trials, count)]


@contextlib.contextmanager
def running(command: list[str | Path], env: dict[str, str] | None = None) -> Iterator[Process]:
    with subprocess.Popen(command, env=env, stdout=subprocess.DEVNULL,
                          stderr=subprocess.DEVNULL) as process:
        try:
            yield process
        finally:
            process.terminate()


@contextlib.contextmanager
def new_bench(rounds: int, ports: list[str] | None, earlier: Path | None) -> Iterator[Bench]:
    programs = {"rtuio": BUILD / "rtuio"} | ({"earlier": earlier} if earlier else {})
    with tempfile.TemporaryDirectory(prefix="rtuio-bench-") as folder:
        yield Bench(Path(folder), rounds, ports, programs)


def shuffled(items: list[Item], turn: int) -> list[Item]:
    return random.Random(turn).sample(items, len(items))


def percentile(samples: list[float], share: float) -> float:
    return sorted(samples)[int(share * (len(samples) - 1))]


def beside_earlier(figures: list[float], unit: str) -> tuple[str, str]:
    """The last two columns of a row, from a figure for each of `Bench.programs`."""
    ours, *earlier = figures
    return f"{ours:.3g} {unit}", "".join(
        f"{ours / theirs:.2f} x the earlier rtuio's {theirs:.3g} {unit}" for theirs in earlier)


def report(measure: str, result: str, detail: str) -> None:
    print(f"| {measure} | {result} | {detail} |", flush=True)
