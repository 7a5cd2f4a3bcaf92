"""A stop says that the outputs are safe only if they are, and only one process drives them."""

import shutil

import pytest

from support import fair_clock
from support.common import eventually
from support.file_spy import FileSpy
from support.plant import PUMP, VALVE

pytestmark = pytest.mark.fair_clock


@pytest.fixture
def line(plant):
    """With the pump, the fan and the valve on."""
    line = plant.start()
    assert line.write(PUMP, 1, 1) is None and line.write(VALVE, 1) is None
    plant.instrument.taken.clear()
    return line


def named(daemon):
    return [name for name in ("pump", "fan", "valve")
            if f'point "{name}" did not take its safe value' in daemon.log]


def test_a_stop_makes_every_device_safe(daemon, plant, line):
    daemon.stop()
    assert (plant.pump(), plant.valve()) == (0, 0) and "the outputs are safe" in daemon.log


def test_an_output_that_refuses_is_named_and_the_others_go_safe(daemon, plant, line):
    plant.instrument.refuses = lambda command: command == "PUMP 0"
    daemon.stop(expected=1)
    assert (plant.pump(), plant.instrument.values["FAN"], plant.valve()) == (1, 0, 0)
    assert named(daemon) == ["pump"] and "the outputs are safe" not in daemon.log


def test_the_outputs_of_a_silent_device_are_named_and_the_others_go_safe(daemon, plant, line):
    plant.instrument.hang_at("LEVEL?")
    eventually(plant.instrument.hangs)
    daemon.stop(expected=1)
    assert plant.valve() == 0
    assert named(daemon) == ["pump", "fan"] and "the outputs are safe" not in daemon.log


def test_a_hung_device_does_not_hold_up_the_others_at_a_stop(daemon, plant):
    plant.wait_out_hangs()
    line = plant.start()
    assert line.write(PUMP, 1) is None and line.write(VALVE, 1) is None
    plant.instrument.hang_at("LEVEL?")
    eventually(plant.instrument.hangs)
    daemon.process.terminate()
    eventually(lambda: plant.valve() == 0)
    assert plant.pump() == 1 and "the outputs are safe" not in daemon.log
    plant.instrument.release()
    daemon.process.wait(60)
    daemon.stop()
    assert plant.pump() == 0


@pytest.mark.parametrize("command, words", [("run", "touches no hardware"),
                                            ("make-safe", "nothing is touched")])
@pytest.mark.parametrize("own_folders", [False, True])
def test_beside_a_running_daemon_nothing_is_touched(daemon, plant, line, command, words,
                                                    own_folders):
    if own_folders:
        # As a crash would have left them, so that only the port tells of the other.
        shutil.copytree(daemon.folder / "run", daemon.folder / "run2",
                        ignore=shutil.ignore_patterns("control", "view"))
        daemon.environment |= {"RUNTIME_DIRECTORY": str(daemon.folder / "run2"),
                               "STATE_DIRECTORY": str(daemon.folder / "state2")}
    written = plant.memory.stat().st_mtime_ns
    with daemon.background(command, *["--config", daemon.config] * (command == "run")) as second:
        assert second.process.wait(60) == 1
        message, = second.lines()
    assert "rtuio" in message and words in message
    assert plant.instrument.taken == [] and plant.memory.stat().st_mtime_ns == written
    assert line.read(VALVE) == [1] and plant.valve() == 1


def test_a_write_that_waits_out_a_pause_is_not_sent_after_the_stop(daemon, plant):
    plant.start_in_a_pause().begin_write(PUMP, 200)
    eventually(lambda: not daemon.point("pump")["confirmed"])
    daemon.stop()
    assert set(plant.instrument.history("PUMP")) == {0}


def test_a_reload_on_a_hung_disk_does_not_hold_up_the_stop(daemon, plant, tmp_path):
    spy = FileSpy(tmp_path)
    assert plant.start(**spy.variables).write(VALVE, 1) is None
    spy.hang_disk()
    try:
        with daemon.background("reload") as reloader:
            eventually(lambda: spy.disk_hangs() or reloader.process.poll() is not None)
            daemon.process.terminate()
            eventually(lambda: plant.valve() == 0)
    finally:
        spy.release_disk()


def test_a_reload_that_hangs_on_its_config_does_not_hold_up_the_stop(daemon, plant, line):
    daemon.edit("offset = 0;", "offset = 12; initial = 9;")
    with daemon.hung_reload():
        daemon.process.terminate()
        daemon.process.wait(60)
    daemon.stop()
    assert plant.valve() == plant.pump() == plant.byte(12) == 0 and "Reloaded" not in daemon.log


def test_make_safe_gives_a_slow_write_all_of_its_timeout(daemon, plant, tmp_path):
    plant.keep_only("valve")
    assert daemon.start().write(VALVE, 1) is None
    daemon.kill()
    hang = tmp_path / "hang_writes"
    hang.touch()
    daemon.environment |= FileSpy(tmp_path).variables | {"SPY_HANG_WRITES": str(hang)}
    with daemon.background("make-safe") as maker:
        eventually(lambda: hang.stat().st_size)
        # Longer than a device gets whose config allows it less.
        fair_clock.sleep(3.3)
        assert maker.process.poll() is None
        hang.unlink()
        assert maker.process.wait(60) == 0 and plant.valve() == 0
