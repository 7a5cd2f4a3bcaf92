"""The configs and the saved state of earlier versions, in tests/data, open whole."""

import shutil
import subprocess

import pytest

from support.common import SOURCE, eventually
from support.gateway import Simulator

DATA = SOURCE / "tests/data"


def install(daemon, version):
    shutil.copytree(DATA / version / "state", daemon.state.parent)
    daemon.configure((DATA / version / "module.conf").read_text())


def saved_lines(path):
    """Without the format's number and the checksum."""
    return sorted(path.read_text().splitlines()[1:-1])


@pytest.fixture
def format_1(daemon, port):
    """The line of a daemon that has started on format 1, with an AS-i network behind it."""
    link = daemon.folder / "asi"
    install(daemon, "954f790")
    daemon.edit("LINK", str(link))
    daemon.edit("port = 502", f"port = {port}")
    with subprocess.Popen([SOURCE / "tests/simulators/as_interface.py", link], text=True,
                          stdin=subprocess.PIPE, stdout=subprocess.PIPE) as process:
        simulator = Simulator(process)
        try:
            yield daemon.start()
            if daemon.process:
                daemon.stop()
        finally:
            process.kill()
            simulator.reader.join()


@pytest.mark.parametrize("config", sorted(DATA.glob("*/conf/*")),
                         ids=lambda path: str(path.relative_to(DATA)))
def test_a_shipped_config_loads(daemon, config):
    result = daemon.command("check", config)
    assert (result.returncode, result.stderr) == (0, "")


def test_format_1_gives_its_line_settings_outputs_and_count(daemon, format_1):
    assert daemon.snapshot()["settings"] == {"address": {"value": 17, "source": "bus"},
                                             "baud": {"value": 19200, "source": "bus"},
                                             "framing": {"value": "8N1", "source": "bus"}}
    assert format_1.read(1, address=17) == [25]
    assert daemon.point("bias")["value"] == -0.1
    assert format_1.read(5, 2, address=17) == [*divmod(70007, 65536)]


def test_format_1_gives_its_projection(daemon, format_1):
    eventually(lambda: [daemon.point(name)["value"] for name in ("configuring", "parameter")]
               == [0, 3])
    eventually(lambda: [item["state"] for item in daemon.snapshot()["devices"][0]["items"]]
               == ["active"] * 3)


def test_a_save_keeps_all_the_rest_of_format_1(daemon, format_1):
    assert daemon.command("set", "inlet valve", 4).returncode == 0
    daemon.stop()
    before = saved_lines(DATA / "954f790/state/state")
    assert saved_lines(daemon.state) == [line.replace("2.5 inlet", "4 inlet") for line in before]


def test_format_2_gives_its_outputs_variables_latches_and_totals(daemon):
    install(daemon, "50611d1")
    assert daemon.start().read(0, 2) == [*divmod(70007, 65536)]
    values = [daemon.point(name)["value"] for name in ("valve", "limit", "trip", "wear")]
    assert values == [2.5, 72.5, 1, 12.75]


def test_format_3_gives_its_safe_and_unknown_values(daemon):
    install(daemon, "d5bd35b")
    daemon.edit("failsafe = 1", "failsafe = 2")
    daemon.start()
    assert [daemon.point(name)["value"] for name in ("valve", "limit")] == [2, 72.5]
    assert daemon.diagnosis()["values_unknown"].endswith(': "trip", "wear".')
