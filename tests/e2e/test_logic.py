"""Logic in the daemon, beside slow devices, reloads and crashes."""

import re

import pytest

from support import fair_clock
from support.common import eventually
from support.plant import FAN, LAMP, PUMP, VALVE

pytestmark = pytest.mark.fair_clock

ILLEGAL_ADDRESS, FAILURE = 2, 4


@pytest.fixture
def plant(plant):
    plant.daemon.edit("points = (", """points = (
      { name = "bypass"; adapter = "variable"; min = 0; max = 9; },
      { name = "double"; adapter = "calc"; expression = "2 * bypass"; },
      { name = "door"; device = "io"; offset = 12; period_ms = 10; },""")
    plant.daemon.edit("registers = (", """registers = (
      { holding = 8; point = "bypass"; }, { holding = 9; point = "double"; },""")
    return plant


def give(plant, point, keys):
    plant.daemon.edit(f'{{ name = "{point}";', f'{{ name = "{point}"; {keys}')


def interlock(plant, point, expression, write="refuse"):
    give(plant, point, f'interlock = "{expression}"; interlocked_write = "{write}";')


def set_door(plant, value):
    with open(plant.memory, "r+b") as memory:
        memory.seek(12)
        memory.write(bytes([value]))
    eventually(lambda: plant.daemon.point("door")["value"] == value)


def test_an_interlock_acts_with_no_master_and_nothing_restarts(daemon, plant):
    interlock(plant, "valve", "level > 50 || door")
    line = plant.start()
    assert line.write(VALVE, 9) is None
    set_door(plant, 1)
    eventually(lambda: plant.valve() == 0)
    valve = daemon.point("valve")
    assert valve["claim"] == "interlock"
    assert [term["with_values"] for term in valve["held_by"]] == ["door[1]"]
    assert valve["expressions"][0]["with_values"] == "level[7] > 50 || door[1]"
    daemon.await_log('point "valve" is held at its safe value by its interlock: door[1]')

    assert line.write(VALVE, 9, 5) == FAILURE and plant.byte(4) == 0
    assert line.write(VALVE, 0, 5) is None and plant.byte(4) == 5
    set_door(plant, 0)
    assert line.read(VALVE) == [0] and plant.valve() == 0
    assert line.write(VALVE, 9) is None and plant.valve() == 9


def test_an_input_that_hangs_trips_its_interlock_whatever_on_fault_says(daemon, plant):
    plant.wait_out_hangs()
    daemon.edit("stale_ms = 60000;", "stale_ms = 2000; on_fault = 0;")
    interlock(plant, "valve", "level > 50")
    line = plant.start()
    assert line.write(VALVE, 9) is None
    plant.instrument.hang_at("LEVEL?")
    eventually(lambda: plant.valve() == 0)
    assert "level[-] > 50, which has no good value" in daemon.command("set", "valve", 1).stderr


def test_a_reversal_waits_for_a_slow_device_to_confirm_off(daemon, plant):
    plant.wait_out_hangs()
    daemon.edit('holding = 1; point = "fan"', 'holding = 1; point = "valve"')
    interlock(plant, "pump", "valve")
    interlock(plant, "valve", "pump")
    line = plant.start()
    assert line.write(PUMP, 1, 1) == FAILURE and plant.instrument.history("PUMP")[-1] == 0
    assert line.write(PUMP, 1, 0) is None
    plant.instrument.hang_at("PUMP 0")
    line.begin_write(PUMP, 0, 1)
    eventually(plant.instrument.hangs)
    assert daemon.point("valve")["claim"] == "interlock" and plant.valve() == 0
    plant.instrument.release()
    assert line.end_write() is None and (plant.pump(), plant.valve()) == (0, 1)


def test_a_request_may_lift_the_interlock_of_its_own_output(plant):
    interlock(plant, "lamp", "!double")
    line = plant.start()
    assert line.write(LAMP, 3, 1) is None and plant.byte(4) == 3
    assert line.write(LAMP, 4, 0) == FAILURE and line.read(LAMP, 3) == [3, 1, 2]
    line.ask("05 17 0009 0001 0008 0001 02 0004", "05 17 02 0008")


def test_a_kept_write_takes_effect_later_unless_the_watchdog_trips(daemon, plant):
    interlock(plant, "valve", "door", "keep")
    line = plant.start()
    set_door(plant, 1)
    assert line.write(VALVE, 9) is None and line.read(VALVE) == [0]
    set_door(plant, 0)
    eventually(lambda: plant.valve() == 9)

    set_door(plant, 1)
    assert line.write(VALVE, 8, 0, 3) is None
    plant.add_to_modbus("watchdog_ms = 200;")
    daemon.reload()
    eventually(lambda: daemon.snapshot()["watchdog"]["run_out"])
    set_door(plant, 0)
    assert line.read(VALVE, 3) == [0, 0, 3] and plant.valve() == 0


def test_restore_remembers_an_interlock_across_a_crash(daemon, plant):
    interlock(plant, "valve", "door")
    give(plant, "valve", "restore = true;")
    assert plant.start().write(VALVE, 9) is None
    daemon.kill()
    daemon.start()
    eventually(lambda: daemon.point("valve")["value"] == 9)
    set_door(plant, 1)
    eventually(lambda: "output safe valve" in daemon.state.read_text())
    set_door(plant, 0)
    daemon.kill()
    assert daemon.start().read(VALVE) == [0]


def test_a_control_outlasts_the_watchdog_and_is_safe_with_no_value(daemon, plant):
    give(plant, "valve", 'control = "100 / door";')
    line = plant.start()
    assert daemon.point("valve")["claim"] == "no value"
    assert line.write(VALVE, 1) == ILLEGAL_ADDRESS
    assert "follows its `control`" in daemon.command("set", "valve", 1).stderr
    set_door(plant, 3)
    plant.add_to_modbus("watchdog_ms = 200;")
    daemon.reload()
    eventually(lambda: daemon.snapshot()["watchdog"]["run_out"])
    eventually(lambda: plant.valve() == 33)
    assert daemon.point("valve")["good"]
    daemon.stop()
    assert plant.valve() == 0


def test_a_control_that_never_rests_does_not_starve_its_slow_device(daemon, plant):
    daemon.edit("points = (", 'points = ( { name = "wave"; adapter = "sim"; wave = "ramp"; '
                'min = 0; max = 200; period_ms = 1; },')
    line = plant.start()
    give(plant, "pump", 'control = "wave";')
    daemon.reload()
    plant.instrument.pause_s = 0.02
    eventually(lambda: len(plant.instrument.history("PUMP")) > 10)
    plant.instrument.values["LEVEL"] = 8
    assert line.write(FAN, 1) is None
    eventually(lambda: daemon.point("level")["value"] == 8)


def test_a_pulse_ends_while_its_request_still_waits_for_another_device(daemon, plant):
    plant.wait_out_hangs()
    daemon.edit('holding = 1; point = "fan"', 'holding = 1; point = "valve"')
    give(plant, "valve", 'pulse_ms = 1000; pulse_start = "edge";')
    line = plant.start()
    plant.instrument.hang_at("PUMP 1")
    line.begin_write(PUMP, 1, 1)
    eventually(lambda: plant.valve() == 1)
    eventually(lambda: plant.valve() == 0)
    plant.instrument.release()
    assert line.end_write() is None
    assert line.write(VALVE, 1) is None and plant.valve() == 0
    assert line.write(VALVE, 0) is None and line.write(VALVE, 1) is None
    assert line.read(VALVE) == [1]


def test_a_reload_that_takes_a_pulse_away_does_not_leave_it_on(daemon, plant):
    give(plant, "valve", "pulse_ms = 600000;")
    assert plant.start().write(VALVE, 1) is None
    daemon.reload()
    assert plant.valve() == 1 and "its pulse ends in" in daemon.point("valve")["note"]
    daemon.edit("pulse_ms = 600000;", "")
    daemon.reload()
    eventually(lambda: plant.valve() == 0)


def test_a_reload_works_out_a_new_interlock_before_it_moves_anything(daemon, plant):
    line = plant.start()
    assert line.write(PUMP, 1, 1) is None
    daemon.edit("points = (", 'points = ( { name = "new"; device = "io"; offset = 13; },')
    interlock(plant, "pump", "new")
    interlock(plant, "fan", "!new")
    daemon.reload()
    eventually(lambda: plant.instrument.values["FAN"] == 0)
    assert plant.instrument.history("PUMP") == [0, 1]


def test_hours_are_saved_at_a_stop(daemon, plant):
    daemon.edit("points = (", 'points = ( { name = "wear"; adapter = "hours"; input = "valve"; },')
    assert plant.start().write(VALVE, 1) is None
    daemon.stop()
    assert daemon.state.read_text().startswith("rtuio-state 3\ntotal ")
    daemon.start()
    assert 0 < daemon.point("wear")["value"] < 0.01


def test_check_refuses_where_one_refusal_would_fail_a_block(daemon, plant):
    daemon.edit('{ coil = 0; point = "relay"; }', '{ holding = 20; point = "relay"; bit = 0; }')
    give(plant, "lamp", 'interlock = "door";')
    give(plant, "relay", 'interlock = "door";')
    result = daemon.command("check", daemon.config)
    assert result.returncode == 78
    assert set(re.findall(r'point "(\w+)".*interlocked_write', result.stderr)) == {"lamp", "relay"}
    give(plant, "relay", 'interlocked_write = "refuse";')
    daemon.edit("holding = 7;", "holding = 17;")
    assert daemon.command("check", daemon.config).returncode == 0


def oppose_relays(plant, forward, reverse, mode):
    """They are in one word, and in holding 20 and 21. The pump follows in 22."""
    keys = f'device = "io"; offset = 14; output = true; interlocked_write = "{mode}";'
    plant.daemon.edit("points = (", f"""points = (
      {{ name = "forward"; {keys} bit = 0; interlock = "{forward}"; }},
      {{ name = "reverse"; {keys} bit = 1; interlock = "{reverse}"; }},
      {{ name = "forward_on"; adapter = "off_delay"; input = "forward"; delay_s = 600; }},
      {{ name = "reverse_on"; adapter = "off_delay"; input = "reverse"; delay_s = 600; }},
      {{ name = "reversed"; adapter = "latch"; set = "value_or(reverse, 0)"; }},""")
    plant.daemon.edit("registers = (", """registers = ( { holding = 20; point = "forward"; },
      { holding = 21; point = "reverse"; }, { holding = 22; point = "pump"; },""")
    return plant.start()


def test_a_kept_write_does_not_slip_out_of_a_request_that_fails_or_takes_it_back(daemon, plant):
    line = oppose_relays(plant, "reverse", "forward", "keep")
    plant.instrument.refuses = lambda command: command == "PUMP 9"
    assert line.write(20, 1) is None and line.write(21, 1) is None
    assert line.write(20, 0, 1, 9) == FAILURE
    eventually(lambda: daemon.point("forward")["confirmed"])
    assert plant.byte(14) == 1
    assert line.write(20, 0, 0) is None
    assert plant.byte(14) == 0 and daemon.point("reversed")["value"] == 0


def test_a_request_is_checked_through_timers_too(daemon, plant):
    line = oppose_relays(plant, "reverse_on", "forward_on", "refuse")
    assert line.write(20, 1, 1) == FAILURE
    assert daemon.point("forward_on")["value"] == daemon.point("reverse_on")["value"] == 0


def test_a_variable_of_a_refused_request_reaches_no_other_logic(daemon, plant):
    daemon.edit("points = (", 'points = ( { name = "seen"; adapter = "latch"; set = "bypass"; },')
    daemon.edit('holding = 1; point = "fan"', 'holding = 1; point = "bypass"')
    interlock(plant, "pump", "!bypass")
    line = plant.start()
    plant.instrument.refuses = lambda command: command == "PUMP 9"
    assert line.write(PUMP, 9, 1) == FAILURE and "PUMP 9" in plant.instrument.heard
    assert daemon.point("seen")["value"] == 0


def test_blocks_go_on_while_a_first_reading_is_awaited(daemon, plant):
    plant.wait_out_hangs()
    daemon.edit("points = (", """points = (
      { name = "trip"; adapter = "latch"; set = "door"; reset = "level > 50"; },
      { name = "demand"; adapter = "demand"; power = "level"; limit = 100; },""")
    plant.instrument.hang_at("LEVEL?")
    daemon.start()
    eventually(lambda: daemon.point("demand.blind")["value"] == 1)
    set_door(plant, 1)
    set_door(plant, 0)
    assert daemon.point("trip")["quality"] == ["stale"]
    plant.instrument.release()
    eventually(lambda: daemon.point("trip")["value"] == 1)


def test_a_kept_pulse_waits_for_a_busy_device(daemon, plant):
    plant.wait_out_hangs()
    give(plant, "pump", 'pulse_ms = 1; interlock = "door"; interlocked_write = "keep";')
    line = plant.start()
    set_door(plant, 1)
    assert line.write(PUMP, 1) is None
    plant.instrument.hang_at("LEVEL?")
    eventually(plant.instrument.hangs)
    set_door(plant, 0)
    plant.instrument.release()
    eventually(lambda: plant.instrument.history("PUMP")[-2:] == [1, 0])


def test_a_reload_that_takes_a_control_away_does_not_leave_it_on(daemon, plant):
    plant.start()
    give(plant, "valve", "control = 9;")
    daemon.reload()
    eventually(lambda: plant.valve() == 9)
    daemon.edit("control = 9;", "")
    daemon.reload()
    eventually(lambda: plant.valve() == 0)


@pytest.mark.parametrize("permit", ["pump", "twice"])
def test_an_output_permits_nothing_until_its_hardware_is_on(daemon, plant, permit):
    plant.wait_out_hangs()
    daemon.edit("points = (", 'points = ({ name = "twice"; adapter = "calc"; '
                'expression = "2 * pump"; },')
    interlock(plant, "valve", f"!{permit}", "keep")
    give(plant, "lamp", f'control = "{permit} > 0";')
    line = plant.start()
    assert line.write(VALVE, 9) is None
    plant.instrument.hang_at("PUMP 1")
    line.begin_write(PUMP, 1)
    eventually(plant.instrument.hangs)
    assert daemon.command("set", "valve", 8).returncode == 0
    assert [daemon.point(name)["target"] for name in ("valve", "lamp")] == [0, 0]
    plant.instrument.release()
    assert line.end_write() is None
    eventually(lambda: (plant.valve(), plant.byte(4)) == (8, 1))


def test_an_output_of_a_request_that_fails_permits_nothing(daemon, plant):
    daemon.edit('holding = 0; point = "pump"', 'holding = 0; point = "lamp"')
    interlock(plant, "pump", "!lamp", "keep")
    line = plant.start()
    assert daemon.command("set", "pump", 1).returncode == 0
    plant.instrument.refuses = lambda command: command == "FAN 1"
    assert line.write(0, 1, 1) == FAILURE
    eventually(lambda: all(daemon.point(name)["confirmed"] for name in ("lamp", "fan")))
    assert 1 not in plant.instrument.history("PUMP")
    assert line.write(0, 1) is None
    eventually(lambda: plant.pump() == 1)


def test_outputs_that_change_in_one_operation_do_so_for_logic_too(plant):
    interlock(plant, "valve", "relay0 != relay1")
    line = plant.start()
    assert line.write(VALVE, 9) is None
    for both in ("03", "00"):
        line.ask(f"05 0f 0000 0002 01 {both}", "05 0f 0000 0002")
        assert line.read(VALVE) == [9]


def test_a_control_keeps_to_what_its_hardware_can_hold(daemon, plant):
    daemon.edit("points = (", """points = ({ name = "v"; adapter = "variable"; },
        { name = "bit"; device = "io"; offset = 13; bit = 0; output = true; control = "v"; },
        { name = "byte"; device = "io"; offset = 14; output = true; control = "v"; },""")
    plant.start()
    for value, bit, byte in [(4, 1, 4), (256, 1, 255), (-3, 0, 0), (0.75, 1, 1), (0.25, 0, 0)]:
        assert daemon.command("set", "v", value).returncode == 0
        eventually(lambda: (plant.byte(13), plant.byte(14)) == (bit, byte))
        assert (daemon.point("bit")["value"], daemon.point("byte")["claim"]) == (bit, "control")


def test_a_held_output_that_is_written_as_it_reads_stays_at_its_safe_value(daemon, plant):
    daemon.edit('holding = 6; point = "valve";', 'holding = 6; point = "valve"; factor = 0.034;')
    give(plant, "valve", "initial = 100; failsafe = 100;")
    interlock(plant, "valve", "door")
    line = daemon.start()
    set_door(plant, 1)
    assert line.read(VALVE) == [3] and line.write(VALVE, 3) is None
    set_door(plant, 0)
    eventually(lambda: daemon.point("valve")["claim"] == "command")
    assert daemon.point("valve")["target"] == 100


def test_an_analog_output_permits_nothing_until_its_ramp_has_ended(daemon):
    daemon.edit("points = (", """points = (
        { name = "fan"; adapter = "sim"; output = true; min = 0; max = 100; slew_per_s = 0.01; },
        { name = "heater"; adapter = "sim"; output = true; control = 1;
          interlock = "fan < 50"; },""")
    daemon.start()
    assert daemon.command("set", "fan", 80).returncode == 0
    fair_clock.sleep(0.2)
    assert daemon.point("heater")["claim"] == "interlock"
    assert "once the outputs that it names are there" in daemon.point("heater")["note"]
    daemon.edit("slew_per_s = 0.01;", "slew_per_s = 1000;")
    daemon.reload()
    eventually(lambda: daemon.point("heater")["value"] == 1)


@pytest.mark.parametrize("door", [0, 1])
@pytest.mark.parametrize("fan", ['initial = 1; failsafe = 0; interlock = "door";',
                                 'control = "!door";'])
def test_a_chain_of_start_values_waits_for_a_first_reading(daemon, fan, door):
    def output(name, keys):
        return f'{{ name = "{name}"; adapter = "sim"; output = true; min = 0; max = 1; {keys} }},'

    def targets():
        return [daemon.point(name)["target"] for name in ("fan", "heater", "lamp")]

    daemon.edit("points = (", f"""points = (
        {output("lamp", 'initial = 1; failsafe = 0; interlock = "!warm";')}
        {{ name = "warm"; adapter = "off_delay"; input = "heater"; delay_s = 9; }},
        {output("heater", 'initial = 1; failsafe = 0; interlock = "!fan";')} {output("fan", fan)}
        {{ name = "door"; adapter = "sim"; value = {door}; }},""")
    daemon.start()
    eventually(lambda: targets() == [1 - door] * 3)
    fair_clock.sleep(1)
    daemon.command("set", "door", 0)
    fair_clock.sleep(0.3)
    assert targets()[1:] == [1 - door] * 2


@pytest.mark.parametrize("policy, outcome", [("keep", None), ("refuse", FAILURE)])
def test_nor_does_a_ramp_permit_within_its_own_request(daemon, policy, outcome):
    daemon.edit("points = (", f"""points = (
        {{ name = "fan"; adapter = "sim"; output = true; min = 0; max = 100; slew_per_s = 0.01; }},
        {{ name = "heater"; adapter = "sim"; output = true; interlock = "fan < 50";
           interlocked_write = "{policy}"; }},""")
    daemon.edit("registers = (", """registers = (
        { holding = 900; point = "fan"; }, { holding = 901; point = "heater"; },""")
    line = daemon.start()
    assert line.write(900, 80, 1) == outcome
    assert line.read(900, 2) == [0 if outcome else 80, 0]
    daemon.edit("slew_per_s = 0.01;", "slew_per_s = 1000;")
    daemon.reload()
    eventually(lambda: line.read(901) == [0 if outcome else 1])


def test_an_open_door_at_the_start_is_not_forgotten_for_an_output_that_waits(daemon):
    daemon.edit("points = (", """points = (
        { name = "closed"; adapter = "variable"; },
        { name = "damper"; adapter = "sim"; output = true; control = 1; slew_per_s = 0.001; },
        { name = "fan"; adapter = "sim"; output = true; control = "damper > 0.5"; },
        { name = "heater"; adapter = "sim"; output = true; initial = 1; failsafe = 0;
          interlock = "!(closed && fan)"; },""")
    daemon.start()
    daemon.await_log('"heater" is held')
    daemon.command("set", "closed", 1)
    daemon.edit("slew_per_s = 0.001;", "slew_per_s = 1000;")
    daemon.reload()
    eventually(lambda: daemon.point("fan")["value"] == 1 and daemon.point("fan")["confirmed"])
    assert daemon.point("heater")["value"] == 0
