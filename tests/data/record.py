"""Usage: RTUIO_BUILD=BUILD PYTHONPATH=tests python3 tests/data/record.py FOLDER

Writes into FOLDER what the rtuio in BUILD prints and saves.
"""

import contextlib
import json
import re
import shutil
import socket
import sys
import tempfile
from pathlib import Path

from support.common import eventually
from support.daemon import Daemon
from support.release import await_network, commands_in, json_reports, module
from support.tcp import HOST


@contextlib.contextmanager
def session():
    with tempfile.TemporaryDirectory() as folder, socket.socket() as placeholder:
        placeholder.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        placeholder.bind((HOST, 0))
        with contextlib.closing(Daemon(Path(folder), "")) as daemon:
            with module(daemon, placeholder.getsockname()[1]):
                yield daemon


def save(path, text):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(text)


def record_output(daemon, target):
    overview = daemon.command("--help").stdout
    save(target / "help/rtuio.txt", overview)
    for command in commands_in(overview):
        save(target / f"help/{command}.txt", daemon.command(command, "--help").stdout)
    save(target / "conf/probed.conf", daemon.command(
        "probe", "--print-config", "--device", "/dev/serial0", "--de-line", "GPIO17").stdout)
    for name, report in json_reports(daemon).items():
        text = json.dumps(report, indent=1).replace(str(daemon.folder), "FOLDER")
        text = re.sub(r"process \d+", "process PID", re.sub(r"/dev/pts/\d+", "PTY", text))
        save(target / f"json/{name}.json", text + "\n")


def record_state(daemon, target):
    line = daemon.start()
    await_network(daemon)
    for point, value in [("inlet valve", 2.5), ("bias", -0.1), ("pulses", 70007), ("parameter", 3),
                         ("store", 1), ("configuring", 0)]:
        result = daemon.command("set", point, value)
        assert result.returncode == 0, result.stderr
    # Address 17, 19200 baud, 8N1.
    line.ask("05 10 0002 0003 06 0011 4b00 0000", "05 10 0002 0003")
    eventually(lambda: daemon.point("configuring")["value"] == 0)
    daemon.stop()
    shutil.copytree(daemon.state.parent, target / "state", dirs_exist_ok=True)


for record in (record_output, record_state):
    with session() as daemon:
        record(daemon, Path(sys.argv[1]))
