"""One session with rtuio, played once to a release to record it, and then to today's binary."""

import contextlib
import json
import re
import subprocess

from support.common import SOURCE, eventually
from support.gateway import Simulator

DATA = SOURCE / "tests/data"


def commands_in(text):
    return re.findall(r"^  ([a-z-]+) ", text, re.M)


@contextlib.contextmanager
def module(daemon, port):
    """Configures the daemon with data/module.conf, and puts an AS-i network behind it."""
    link = daemon.folder / "asi"
    daemon.configure((DATA / "module.conf").read_text().replace("LINK", str(link)))
    daemon.edit("port = 502", f"port = {port}")
    with subprocess.Popen([SOURCE / "tests/simulators/as_interface.py", link], text=True,
                          stdin=subprocess.PIPE, stdout=subprocess.PIPE) as process:
        simulator = Simulator(process)
        try:
            yield
            if daemon.process:
                daemon.stop()
        finally:
            process.kill()
            simulator.reader.join()


def await_network(daemon):
    eventually(lambda: len(daemon.snapshot()["devices"][0]["items"]) == 3
               and daemon.point("active")["value"] == 1)


def json_reports(daemon):
    """What each command prints with --json, by a name for the case. It starts the daemon."""
    def report(words, *operands):
        return json.loads(daemon.command(*words.split(), "--json", *operands).stdout)

    bad = daemon.folder / "bad.conf"
    bad.write_text("modbus = { address = 300; };")
    reports = {"check": report("check", daemon.config), "check-bad": report("check", bad),
               "check-hardware": report("check --hardware", daemon.config),
               "map": report("map", daemon.config),
               # What is in its lists depends on the machine.
               "probe": {key: type(value)() for key, value in report("probe").items()}}

    line = daemon.start()
    await_network(daemon)
    reports["status-silent"] = report("status")
    with daemon.background("monitor", "--json", "--count", 5) as monitor:
        eventually(monitor.lines)
        line.read(0)
        line.read(0x99)
        line.send("09 03 0000 0001")
        assert monitor.process.wait(60) == 0
        reports["monitor"] = [json.loads(text) for text in monitor.lines()[1:]]
    reports |= {"status": report("status"), "get": report("get"), "get-one": report("get level"),
                "set": report("set", "inlet valve", 1)}
    with line.cable() as port:
        for action in ["read holding 0 2", "write holding 1 7", "raw 03 0000 0001", "identify",
                       "counters", "echo --count 2", "scan -a 5 -b 9600 -p none",
                       "set-baud 9600", "set-address 5"]:
            reports[f"master-{action.split()[0]}"] = report(f"master -d {port} -o 5000 {action}")
    return reports
