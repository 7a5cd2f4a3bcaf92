"""How many reads a second Modbus TCP serves on the loopback interface."""

import socket
import statistics
import subprocess
from dataclasses import dataclass
from pathlib import Path

from harness import TOOLS, Bench, report, running, shuffled, sim_module

TURN_MS = 200


@dataclass(frozen=True)
class Read:
    name: str
    function: int
    quantity: int
    module: str


COILS = ('points = ( { name = "in"; count = 2000; adapter = "sim"; wave = "sine"; min = 0; max = 1;'
         ' period_ms = 1000; } ); registers = ( { coil = 0; point = "in"; } );')
FEW_REGISTERS = Read("4 registers", 3, 4, sim_module())
MANY_REGISTERS = Read("125 registers", 3, 125, sim_module())
MANY_COILS = Read("2,000 coils", 1, 2000, COILS)


@dataclass(frozen=True)
class Load:
    reads_per_s: float
    server_us: float  # of CPU for each read
    generator_share: float  # of a core


def free_port() -> int:
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return int(probe.getsockname()[1])


def one_turn(bench: Bench, server: str, read: Read, clients: int) -> Load:
    port = free_port()
    command: list[str | Path] = [TOOLS / "tcp_baseline", server, str(port)]
    if server in bench.programs:
        config = bench.folder / "tcp.conf"
        config.write_text(f"modbus = {{ address = 5; }}; tcp = {{ port = {port}; }};" + read.module)
        command = [bench.programs[server], "run", "--config", config]
    with running(command, bench.environment()) as process:
        numbers = (port, clients, TURN_MS, process.pid, read.function, read.quantity)
        output = subprocess.check_output([TOOLS / "tcp_load", *map(str, numbers)])
    reads, elapsed_ns, server_ns, generator_ns = map(int, output.split())
    return Load(reads / elapsed_ns * 1e9, server_ns / reads / 1000, generator_ns / elapsed_ns)


def medians(bench: Bench, servers: list[str], read: Read, clients: int) -> list[Load]:
    turns: dict[str, list[Load]] = {server: [] for server in servers}
    for turn in range(bench.rounds):
        for server in shuffled(servers, turn):
            turns[server].append(one_turn(bench, server, read, clients))
    return [Load(statistics.median(load.reads_per_s for load in loads),
                 statistics.median(load.server_us for load in loads),
                 statistics.median(load.generator_share for load in loads))
            for loads in turns.values()]


def describe(name: str, load: Load) -> str:
    return (f"{name} {load.reads_per_s:,.0f} at {load.server_us:.1f} us of CPU, "
            f"generator {load.generator_share:.0%} busy")


def compare(bench: Bench, read: Read, clients: int) -> None:
    """Which design serves a canned reply fastest depends on the machine, so both are run."""
    servers = ["rtuio", "libmodbus" if clients == 1 else "select", "threads", "epoll"]
    rtuio, libmodbus, *canned = medians(bench, servers, read, clients)
    bare = max(canned, key=lambda load: load.reads_per_s)
    report(f"TCP reads of {read.name}, {clients} client{'s' * (clients > 1)}",
           f"{rtuio.reads_per_s / libmodbus.reads_per_s:.2f} x libmodbus",
           f"{rtuio.reads_per_s / bare.reads_per_s:.2f} x a canned reply; "
           f"{describe('rtuio', rtuio)}; {describe('libmodbus', libmodbus)}; "
           f"{describe('canned', bare)}")


def tcp_few(bench: Bench) -> None:
    compare(bench, FEW_REGISTERS, 1)
    compare(bench, FEW_REGISTERS, 16)


def tcp_one(bench: Bench) -> None:
    compare(bench, MANY_REGISTERS, 1)


def tcp_many(bench: Bench) -> None:
    compare(bench, MANY_REGISTERS, 16)


def tcp_coils(bench: Bench) -> None:
    compare(bench, MANY_COILS, 1)
    compare(bench, MANY_COILS, 16)
