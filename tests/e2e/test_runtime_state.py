"""What the runtime directory keeps over a restart of the daemon, and when that is discarded."""

import resource
import shutil

import pytest

from support.daemon import RTUIO

CONFIG = """
modbus = { address = 5; write_timeout_ms = 5000; };
serial = { device = "PORT"; };
points = (
  { name = "level"; adapter = "variable"; initial = 5; },
  { name = "full"; adapter = "hysteresis"; input = "level"; on_above = 8; off_below = 2; },
  { name = "valve"; adapter = "sim"; output = true; min = 0; max = 1; restore = true; } );
registers = ( { holding = 0; point = "level"; }, { holding = 1; point = "valve"; } );
"""


def runtime_files(daemon):
    return list((daemon.folder / "run").glob("blocks.*"))


@pytest.fixture
def full(daemon):
    """The line of a daemon whose hysteresis is on, and would start off."""
    daemon.configure(CONFIG)
    daemon.allow_file_size_limit()
    line = daemon.start()
    line.ask("05 06 0000 0009")
    return line


def is_full_after_start(daemon):
    assert daemon.start().read(0) == [5]
    return daemon.point("full")["value"] == 1


def test_a_block_outlasts_kills_stops_and_reloads(daemon, full):
    for end in (daemon.kill, daemon.stop, daemon.kill):
        assert daemon.command("reload").returncode == 0
        end()
        assert is_full_after_start(daemon)
        assert len(runtime_files(daemon)) == 1


def boot_again(daemon, path):
    content = path.read_bytes()
    assert content.startswith(open("/proc/sys/kernel/random/boot_id", "rb").read().strip())
    path.write_bytes(b"0" * 8 + content[8:])


def install_another_build(daemon, path):
    daemon.program = [shutil.copy(RTUIO, daemon.folder)]


def cut_short(daemon, path):
    path.write_bytes(path.read_bytes()[:-8])


def reset_state(daemon, path):
    assert daemon.command("reset-state", "--all").returncode == 0


@pytest.mark.parametrize("event", [boot_again, install_another_build, cut_short, reset_state])
def test_the_blocks_start_afresh_after(daemon, full, event):
    daemon.kill()
    event(daemon, *runtime_files(daemon))
    assert not is_full_after_start(daemon)


def test_a_config_with_nothing_to_keep_has_no_file(daemon, full):
    daemon.configure("""modbus = { address = 5; }; serial = { device = "PORT"; };
                        points = ( { name = "level"; adapter = "sim"; } );
                        registers = ( { input = 0; point = "level"; } );""")
    assert daemon.command("reload").returncode == 0
    assert runtime_files(daemon) == []


def test_a_reload_is_refused_if_its_blocks_have_no_room(daemon, full):
    resource.prlimit(daemon.process.pid, resource.RLIMIT_FSIZE, (10000, 10000))
    daemon.edit('name = "full";', 'name = "full"; count = 1000;')
    assert "keeps the blocks over a restart" in daemon.command("reload").stderr
    daemon.kill()
    daemon.configure(CONFIG)
    assert is_full_after_start(daemon)


def test_a_valve_that_was_shut_on_a_full_disk_stays_shut_after_a_crash(daemon, full):
    full.ask("05 06 0001 0001")
    resource.prlimit(daemon.process.pid, resource.RLIMIT_FSIZE, (10, 10))
    full.ask("05 06 0001 0000")
    assert "not_saved" in daemon.diagnosis()
    daemon.kill()
    assert "output 1 valve" in daemon.state.read_text()
    assert daemon.start().read(1) == [0]
    daemon.stop()
    assert "output 0 valve" in daemon.state.read_text()
