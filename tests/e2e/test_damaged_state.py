"""The two copies of the saved state: one mends the other, and what both lose is unknown."""

import pytest

from support.common import eventually

CONFIG = """
modbus = { address = 5; remote_setup = true; write_timeout_ms = 5000; };
serial = { device = "PORT"; };
points = (
  { name = "dry"; adapter = "variable"; },
  { name = "trip"; adapter = "latch"; set = "dry"; restore = true; },
  { name = "pump"; adapter = "sim"; output = true; min = 0; max = 1; control = "true";
    interlock = "trip"; },
  { name = "valve"; adapter = "sim"; output = true; min = 0; max = 10; initial = 4; failsafe = 1;
    restore = true; },
  { name = "wear"; adapter = "totaliser"; input = 0; per = "hour"; } );
registers = ( { holding = 0; point = "trip"; }, { holding = 1; point = "valve"; },
              { holding = 2; point = "wear"; }, { holding = 3; point = "dry"; },
              { input = 0; point = "pump"; } );
"""
TRIP, VALVE, WEAR, DRY = range(4)
DAMAGES = {
    "edited": lambda path: path.write_text(path.read_text().replace("7 valve", "8 valve")),
    "emptied": lambda path: path.write_text(""),
    "version": lambda path: path.write_text(path.read_text().replace("state 3", "state 7")),
    "removed": lambda path: path.unlink(),
}


def write(line, register, value):
    line.ask(f"05 06 {register:04x} {value:04x}")


@pytest.fixture
def copies(daemon):
    """Both files of a daemon that was stopped with its pump tripped."""
    daemon.configure(CONFIG)
    line = daemon.start()
    for register, value in [(TRIP, 1), (VALVE, 7), (WEAR, 12)]:
        write(line, register, value)
    daemon.stop()
    return [daemon.state, daemon.state.with_name("state.copy")]


def assert_all_is_unknown(daemon):
    assert '"trip", "valve", "wear"' in daemon.diagnosis()["values_unknown"]
    assert [daemon.point(name)["value"] for name in ("pump", "valve")] == [0, 1]
    for register in (TRIP, WEAR):
        daemon.line.ask(f"05 03 {register:04x} 0001", "05 83 04")


@pytest.mark.parametrize("damage", DAMAGES)
def test_each_copy_mends_the_other(daemon, copies, damage):
    good = copies[0].read_text()
    for path in copies:
        DAMAGES[damage](path)
        assert daemon.start().read(0, 3) == [1, 7, 12]
        is_like_an_upgrade = damage == "removed" and path.name == "state.copy"
        assert ("state_mended" in daemon.diagnosis()) != is_like_an_upgrade
        daemon.stop()
        assert [each.read_text() for each in copies] == [good, good]


def test_a_copy_that_the_disk_refuses_is_made_once_it_can_be(daemon, copies):
    good = copies[0].read_text()
    copies[0].write_text("rubbish")
    obstacle = daemon.state.with_name("state.new")
    obstacle.mkdir()
    daemon.start()
    eventually(lambda: "not_saved" in daemon.diagnosis())
    daemon.stop()
    assert "a reboot brings back older values" in daemon.log
    assert daemon.start().read(0, 3) == [1, 7, 12]
    obstacle.rmdir()
    eventually(lambda: copies[0].exists() and copies[0].read_text() == good)


def test_a_damaged_file_is_kept_aside(daemon, copies):
    copies[0].write_text("rubbish")
    daemon.start()
    daemon.await_log("is damaged: it does not begin as a state file does")
    assert "saved state was damaged" in daemon.command("status").stdout
    assert daemon.state.with_name("state.damaged.1").read_text() == "rubbish"


def test_a_copy_that_a_crash_left_behind_never_comes_back(daemon, copies):
    older = copies[1].read_text()
    write(daemon.start(), VALVE, 9)
    daemon.stop()
    copies[1].write_text(older)
    for _ in range(2):
        assert daemon.start().read(VALVE) == [9]
        daemon.stop()
        copies[0].write_text("")


@pytest.mark.parametrize("second", ["edited", "removed"])
def test_what_both_copies_lose_stays_unknown_until_it_is_written(daemon, copies, second):
    DAMAGES["edited"](copies[0])
    DAMAGES[second](copies[1])
    daemon.start()
    assert "state_lost" in daemon.diagnosis()
    assert_all_is_unknown(daemon)
    assert daemon.command("reload").returncode == 0
    assert_all_is_unknown(daemon)
    daemon.stop()
    line = daemon.start()
    assert_all_is_unknown(daemon)
    assert 'point "trip": its saved value was lost' in daemon.command("status").stdout

    for register, value in [(TRIP, 0), (VALVE, 1), (WEAR, 3)]:
        write(line, register, value)
    eventually(lambda: daemon.point("pump")["value"] == 1)
    daemon.stop()
    assert daemon.start().read(0, 3) == [0, 1, 3]
    assert "values_unknown" not in daemon.diagnosis()


def test_only_reset_state_all_makes_a_lost_state_a_first_start(daemon, copies):
    for path in copies:
        path.write_text("")
    assert daemon.command("reset-state").returncode == 0
    daemon.start()
    assert_all_is_unknown(daemon)
    daemon.stop()
    assert daemon.command("reset-state", "--all").returncode == 0
    assert daemon.start().read(0, 3) == [0, 4, 0]


def test_a_newer_format_clears_no_trip(daemon, copies):
    copies[0].write_text("rtuio-state 99\n")
    daemon.start()
    assert_all_is_unknown(daemon)
