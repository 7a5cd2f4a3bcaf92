"""How long the `modbus` adapter takes over another slave's 1,000 registers."""

import contextlib
import statistics
import subprocess

from harness import TOOLS, Bench, Trial, report
from network import free_port


def scan_times(bench: Bench, baud: int, bare: bool) -> list[int]:
    link = bench.folder / "far"
    link.unlink(missing_ok=True)
    place = str(link if baud else free_port())
    keys = (f'port = "{place}"; baud = {baud}; parity = "none"; stop_bits = 1;' if baud
            else f'host = "127.0.0.1"; tcp_port = {place};')
    module = (f'devices = ({{ name = "far"; adapter = "modbus"; {keys} }});'
              ' points = ({ name = "r"; count = 1000; device = "far"; holding = 0;'
              ' period_ms = 5; });')
    command = [str(TOOLS / "far_slave"), place, str(baud), "2" if baud else "100"]
    with subprocess.Popen(command + ["bare"] * bare, stdout=subprocess.PIPE) as slave:
        with contextlib.nullcontext() if bare else bench.slave(Trial("rtuio", module=module)):
            return [int(word) for word in slave.communicate()[0].split()]


def scan(bench: Bench) -> None:
    for baud, line in [(115200, "at 115200 baud"), (0, "over loopback TCP")]:
        bare: list[int] = []
        ours: list[int] = []
        for _ in range(bench.rounds):
            bare += scan_times(bench, baud, True)
            ours += scan_times(bench, baud, False)
        bare_ms, ours_ms = statistics.median(bare) / 1e6, statistics.median(ours) / 1e6
        report(f"Scan of another slave's 1,000 registers, {line}",
               f"{ours_ms / bare_ms:.2f} x libmodbus", f"{ours_ms:.3g} ms and {bare_ms:.3g} ms")
