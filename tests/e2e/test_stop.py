"""A stop says that the outputs are safe only if they are, and only one process drives them."""

import shutil

import pytest

from support.common import eventually
from support.plant import PUMP, VALVE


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
                        ignore=shutil.ignore_patterns("control"))
        daemon.environment |= {"RUNTIME_DIRECTORY": str(daemon.folder / "run2"),
                               "STATE_DIRECTORY": str(daemon.folder / "state2")}
    written = plant.memory.stat().st_mtime_ns
    with daemon.background(command, *["--config", daemon.config] * (command == "run")) as second:
        assert second.process.wait(30) == 1
        message, = second.lines()
    assert "rtuio" in message and words in message
    assert plant.instrument.taken == [] and plant.memory.stat().st_mtime_ns == written
    assert line.read(VALVE) == [1] and plant.valve() == 1
