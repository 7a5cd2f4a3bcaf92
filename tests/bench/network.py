"""How many reads a second Modbus TCP serves on the loopback interface."""

import socket
import statistics
import subprocess
from dataclasses import dataclass
from pathlib import Path

from harness import BUILD, TOOLS, Bench, report, running, shuffled, sim_module

TURN_MS = 300


@dataclass(frozen=True)
class Load:
    reads_per_s: float
    server_us: float  # of CPU for each read
    generator_share: float  # of a core


def free_port() -> int:
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return int(probe.getsockname()[1])


def one_turn(bench: Bench, server: str, clients: int) -> Load:
    port = free_port()
    command: list[str | Path] = [TOOLS / "tcp_baseline", server, str(port)]
    if server == "rtuio":
        config = bench.folder / "tcp.conf"
        config.write_text(f"modbus = {{ address = 5; }}; tcp = {{ port = {port}; }};"
                          + sim_module())
        command = [BUILD / "rtuio", "run", "--config", config]
    with running(command, bench.environment()) as process:
        output = subprocess.check_output(
            [TOOLS / "tcp_load", *map(str, (port, clients, TURN_MS, process.pid))])
    reads, elapsed_ns, server_ns, generator_ns = map(int, output.split())
    return Load(reads / elapsed_ns * 1e9, server_ns / reads / 1000, generator_ns / elapsed_ns)


def medians(bench: Bench, servers: list[str], clients: int) -> list[Load]:
    turns: dict[str, list[Load]] = {server: [] for server in servers}
    for turn in range(bench.rounds):
        for server in shuffled(servers, turn):
            turns[server].append(one_turn(bench, server, clients))
    return [Load(statistics.median(load.reads_per_s for load in loads),
                 statistics.median(load.server_us for load in loads),
                 statistics.median(load.generator_share for load in loads))
            for loads in turns.values()]


def describe(name: str, load: Load) -> str:
    return (f"{name} {load.reads_per_s:,.0f} at {load.server_us:.1f} us of CPU, "
            f"generator {load.generator_share:.0%} busy")


def tcp_one(bench: Bench) -> None:
    rtuio, libmodbus = medians(bench, ["rtuio", "libmodbus"], 1)
    report("TCP reads a second, 1 client",
           f"{rtuio.reads_per_s / libmodbus.reads_per_s:.2f} x libmodbus",
           f"{describe('rtuio', rtuio)}; {describe('libmodbus', libmodbus)}")


def tcp_many(bench: Bench) -> None:
    rtuio, libmodbus, bare = medians(bench, ["rtuio", "select", "bare"], 16)
    report("TCP reads a second, 16 clients",
           f"{rtuio.reads_per_s / libmodbus.reads_per_s:.2f} x libmodbus",
           f"{rtuio.reads_per_s / bare.reads_per_s:.2f} x a bare server; {describe('rtuio', rtuio)}"
           f"; {describe('libmodbus', libmodbus)}; {describe('bare', bare)}")
