"""A reload is a difference: what stays does not move, and what goes is made safe."""

import re
import resource

import pytest

from support.common import eventually
from support.file_spy import FileSpy
from support.plant import FAN, LAMP, PUMP, VALVE

pytestmark = pytest.mark.fair_clock


def remove(daemon, point):
    daemon.config.write_text(re.sub(f'.*"{point}".*\n', "", daemon.config.read_text()))
    daemon.reload()


def leaving(daemon):
    return [(point["name"], point["claim"], point["confirmed"])
            for point in daemon.snapshot()["leaving"]]


@pytest.fixture
def stuck_pump(daemon, plant):
    """It has left the config, and is still on."""
    assert plant.start().write(PUMP, 9) is None
    plant.instrument.refuses = lambda command: command == "PUMP 0"
    remove(daemon, "pump")


def test_outputs_that_stay_are_not_written(daemon, plant, tmp_path):
    spy = FileSpy(tmp_path)
    line = plant.start(**spy.variables)
    assert line.write(PUMP, 1, 2) is None and line.write(VALVE, 3, 4) is None
    spy.writes()
    plant.instrument.taken.clear()
    remove(daemon, "fan")
    remove(daemon, "lamp")
    eventually(lambda: plant.instrument.history("FAN") and plant.byte(4) == 0)
    assert plant.instrument.history("PUMP") == [] and spy.writes() == ["4: 00"]
    assert line.read(PUMP) == [1] and line.read(VALVE) == [3]


def test_an_output_that_moves_leaves_its_old_pin_safe(daemon, plant):
    daemon.edit("offset = 0;", "offset = 0; initial = 0; failsafe = 2;")
    line = plant.start()
    assert line.write(VALVE, 9) is None
    daemon.edit("offset = 0;", "offset = 12;")
    daemon.reload()
    eventually(lambda: plant.byte(0) == 2 and leaving(daemon) == [])
    assert line.write(VALVE, 5) is None
    assert (plant.byte(0), plant.byte(12)) == (2, 5)


def test_an_output_that_is_renamed_keeps_its_level(daemon, plant):
    line = plant.start()
    assert line.write(VALVE, 9) is None
    daemon.edit('"valve"', '"inlet"')
    daemon.reload()
    assert plant.valve() == 9 and daemon.point("inlet")["value"] == 9


def test_a_hung_device_holds_up_neither_a_reload_nor_the_bus(daemon, plant):
    plant.wait_out_hangs()
    line = plant.start()
    assert line.write(VALVE, 1, 1) is None
    plant.instrument.hang_at("LEVEL?")
    eventually(plant.instrument.hangs)
    remove(daemon, "valve")
    eventually(lambda: plant.valve() == 0)
    assert line.read(LAMP) == [1] and plant.instrument.hangs()


def test_a_removed_output_shows_as_leaving_until_it_is_safe(daemon, plant, stuck_pump):
    assert leaving(daemon) == [("pump", "leaving", False)]
    assert '"pump"' in daemon.command("status").stdout
    plant.instrument.refuses = lambda command: False
    eventually(lambda: leaving(daemon) == [])
    assert plant.pump() == 0


def test_make_safe_after_a_kill_finds_a_removed_output(daemon, plant, stuck_pump):
    daemon.kill()
    result = daemon.command("make-safe")
    assert result.returncode == 1 and 'point "pump" did not take its safe value' in result.stderr
    assert plant.pump() == 9
    plant.instrument.refuses = lambda command: False
    assert daemon.command("make-safe").returncode == 0
    assert plant.pump() == 0


def test_a_start_after_a_kill_does_not_forget_a_removed_output(daemon, plant, stuck_pump):
    daemon.kill()
    plant.instrument.refuses = lambda command: False
    daemon.start()
    daemon.stop()
    assert plant.pump() == 0


def test_a_step_added_after_the_value_does_not_move_an_output(daemon, plant):
    line = plant.start()
    assert line.write(PUMP, 9) is None
    plant.instrument.taken.clear()
    daemon.edit('confirm = "OK"; }', 'confirm = "OK"; }, { send = "LEVEL?"; confirm = "7"; }')
    daemon.reload()
    assert line.write(FAN, 1) is None
    assert line.read(PUMP) == [9] and set(plant.instrument.history("PUMP")) <= {9}


def test_a_range_that_moves_an_output_is_logged(daemon, plant):
    assert plant.start().write(VALVE, 60) is None
    daemon.edit("offset = 0; output = true; min = 0; max = 255",
                "offset = 0; output = true; min = 0; max = 10")
    daemon.reload()
    eventually(lambda: plant.valve() == 10)
    daemon.await_log("Reloaded")
    assert 'point "valve" was at 60, which its new range excludes; it goes to 10' in daemon.log


def test_an_output_let_go_while_unplugged_is_known_again_when_it_returns(daemon, plant):
    line, whole = plant.start(), daemon.config.read_text()
    assert line.write(PUMP, 9) is None
    plant.unplug_instrument()
    remove(daemon, "pump")
    daemon.await_log("it is let go")
    assert "left_unsafe" in daemon.diagnosis()
    plant.plug_instrument()
    daemon.config.write_text(whole)
    daemon.reload()
    eventually(lambda: line.write(PUMP, 5) is None)
    assert "left_unsafe" not in daemon.diagnosis()
    daemon.stop()
    assert plant.pump() == 0


def test_a_full_runtime_folder_refuses_a_reload_and_make_safe_still_works(daemon, plant):
    daemon.allow_file_size_limit()
    line = plant.start()
    assert line.write(VALVE, 9) is None
    daemon.edit("offset = 0;", "offset = 12;")
    resource.prlimit(daemon.process.pid, resource.RLIMIT_FSIZE, (100, 100))
    result = daemon.command("reload")
    assert result.returncode == 1 and "cannot be written" in result.stderr
    assert line.read(VALVE) == [9] and plant.valve() == 9
    daemon.kill()
    assert daemon.command("make-safe").returncode == 0 and plant.valve() == 0
