"""conf/as-interface.conf against its simulator."""

import json
import os

import pytest

from support.common import eventually
from support.file_spy import FileSpy
from support.gateway import FAILURE, gateway

pytestmark = pytest.mark.fair_clock

CONFIG_OK, SLAVE_0, AUTO_AVAILABLE, CONFIGURATION, NORMAL, OFFLINE_READY = 1, 2, 8, 16, 32, 128
POWER_FAULT, PERIPHERY_OK = 64, 2048
MODE, OLD_ADDRESS, STORE_PARAMETERS, STORE_CONFIGURATION, RESET = 1000, 1001, 1003, 1004, 1005
DETECTED, ACTIVE, FAULTY = 200, 300, 400


def start(daemon, *arguments, edits=()):
    return gateway(daemon, "as-interface.conf", "as_interface.py", *arguments, edits=[
        ("watchdog_ms = 5000; write_timeout_ms = 2000", "write_timeout_ms = 5000"),
        ("baud = 460800;", "baud = 460800; power_up_ms = 0; timeout_ms = 400;"), *edits])


def members(master, first):
    bits = master.read(first, 32, kind="1")
    return bits if bits == FAILURE else [address for address, bit in enumerate(bits) if bit]


def flags(master):
    value = master.read(399)
    return 0 if value == FAILURE else int(value[0])


def result(master):
    return master.read(1000, kind="3")


@pytest.fixture
def network(daemon):
    with start(daemon) as (master, simulator):
        eventually(lambda: members(master, ACTIVE) == [1, 2, 5])
        simulator.events()
        yield master, simulator


@pytest.fixture
def protected(network):
    master, simulator = network
    assert master.write(STORE_CONFIGURATION, 1) is None and master.write(MODE, 0) is None
    eventually(lambda: flags(master) & (CONFIG_OK | CONFIGURATION | NORMAL) == CONFIG_OK | NORMAL)
    simulator.events()
    return network


@pytest.mark.parametrize("packing, no_response", [("A", "0x01"), ("B", "0x00"), ("C", "0xFF")])
def test_all_31_slaves_exchange_data(daemon, packing, no_response):
    slaves = [f"{address}:7.0" for address in range(1, 32)]
    with start(daemon, *slaves, "--packing", packing, "--no-response", no_response, edits=[
            ('packing = "A"', f'packing = "{packing}"'),
            ("no_response = 0x01", f"no_response = {no_response}")]) as (master, simulator):
        eventually(lambda: members(master, ACTIVE) == list(range(1, 32)))
        bits = [address % 16 >> bit & 1 for address in range(1, 32) for bit in range(4)]
        simulator.order(*(f"inputs {address} {address % 16:X}" for address in range(1, 32)))
        eventually(lambda: master.read(4, 124, kind="1") == bits)
        assert master.write(4, *bits, kind="0") is None
        assert master.write(101, *(address % 15 for address in range(1, 32))) is None
        events = simulator.events()
        for address in range(1, 32):
            assert address == 16 or f"slave {address} outputs {address % 16:X}" in events
            assert f"slave {address} parameter {address % 15:X}" in events


def test_the_lists_codes_and_status(daemon, network):
    master, simulator = network
    assert members(master, DETECTED) == [1, 2, 5]
    assert master.read(300, 6, kind="3") == [0xFFFF, 0xFF70, 0xFF30, 0xFFFF, 0xFFFF, 0xFF7F]
    assert flags(master) == CONFIGURATION | NORMAL | PERIPHERY_OK
    simulator.order("periphery 5 1")
    eventually(lambda: members(master, FAULTY) == [5] and not flags(master) & PERIPHERY_OK)
    device, = json.loads(daemon.command("status", "-j").stdout)["devices"]
    assert [(item["slave"], item["profile"]) for item in device["items"]] == \
        [(1, "S-7.0"), (2, "S-3.0"), (5, "S-7.F")]
    assert "S-7.F" in daemon.command("status").stdout


@pytest.mark.parametrize("address, profile", [(1, "7.0"), (2, "3.0"), (5, "7.F")])
def test_a_slave_leaves_returns_and_is_replaced(protected, address, profile):
    master, simulator = protected
    others = [other for other in (1, 2, 5) if other != address]
    assert master.write(4 * address + 3, 1, kind="0") is None
    for returning_at in (address, 0):
        simulator.order(f"remove {address}")
        eventually(lambda: members(master, ACTIVE) == members(master, DETECTED) == others)
        eventually(lambda: flags(master) & (CONFIG_OK | AUTO_AVAILABLE) == AUTO_AVAILABLE)
        assert master.read(4 * address, kind="1") == FAILURE
        assert master.write(4 * address + 2, 1, kind="0") == FAILURE
        simulator.events()

        simulator.order(f"add {returning_at} {profile}")
        eventually(lambda: flags(master) & CONFIG_OK and master.read(4 * address, kind="1") == [0])
        assert simulator.events() == [f"slave 0 becomes {address}"] * (returning_at == 0) + \
            [f"slave {address} outputs 8"]


def test_protected_mode_takes_no_stranger(protected):
    master, simulator = protected
    simulator.order("remove 1", "remove 2", "add 2 7.0", "add 9 7.0")
    eventually(lambda: members(master, ACTIVE) == [5])
    simulator.order("add 0 3.0")
    eventually(lambda: members(master, DETECTED) == [0, 2, 5, 9] and members(master, ACTIVE) == [5])
    assert master.write(STORE_CONFIGURATION, 1) == FAILURE
    assert master.write(209, 1, kind="0") == FAILURE and master.write(309, 0xFF70) == FAILURE
    assert master.write(MODE, 1) is None
    eventually(lambda: members(master, ACTIVE) == [2, 5, 9])
    assert master.write(MODE, 0) == FAILURE
    eventually(lambda: result(master) == [0x23])
    assert simulator.events() == []


def test_automatic_addressing_can_be_blocked(protected):
    master, simulator = protected
    assert master.write(130, 1, kind="0") is None
    simulator.order("remove 1", "add 0 7.0")
    eventually(lambda: members(master, DETECTED) == [0, 2, 5] and flags(master) & SLAVE_0)
    assert simulator.events() == []
    assert master.write(130, 0, kind="0") is None
    eventually(lambda: members(master, ACTIVE) == [1, 2, 5])


def test_an_address_is_changed(network):
    master, simulator = network
    for old, new, code in [(3, 4, 0x22), (1, 2, 0x24)]:
        assert master.write(OLD_ADDRESS, old, new) == FAILURE
        eventually(lambda: result(master) == [code])
    assert master.write(OLD_ADDRESS, 1, 32) == "Illegal data value"
    assert master.write(OLD_ADDRESS, 1, 31) is None
    eventually(lambda: members(master, ACTIVE) == [2, 5, 31] and result(master) == [0])
    assert master.write(RESET, 5) is None
    assert simulator.events() == ["slave 0 becomes 31", "slave 5 reset"]


def test_the_projection_outlasts_a_kill(daemon, network):
    master, simulator = network
    assert master.write(101, 3) is None and master.write(STORE_PARAMETERS, 1) is None
    assert master.write(202, 9) is None and master.write(301, 0xFF70, 0xFF30) is None
    assert master.write(201, 1, 1, kind="0") is None and master.write(MODE, 0) is None
    daemon.kill()
    simulator.events()
    daemon.start()
    eventually(lambda: members(master, ACTIVE) == [1, 2])
    assert simulator.events() == ["broadcast reset", "slave 1 parameter 3", "slave 2 parameter 9"]
    assert master.read(201, 3) == [3, 9, 15] and master.read(MODE) == [0]


def test_a_whole_projection_is_written_by_hand(network):
    master, _ = network
    parameters, codes = [address % 16 for address in range(1, 32)], list(range(0x701, 0x720))
    assert master.write(201, *parameters) is None and master.write(301, *codes) is None
    assert master.write(201, *[1] * 31, kind="0") is None
    eventually(lambda: master.read(201, 31) == parameters and master.read(301, 31) == codes)
    assert master.read(201, 31, kind="0") == [1] * 31
    assert master.read(128, 3, kind="0") == [0] * 3 and master.read(MODE, 6) == [1, 0, 0, 0, 0, 0]
    eventually(lambda: master.read(101, 31) == [15] * 31)
    assert master.read(306, 26, kind="3") == [0xFFFF] * 26


def test_a_damaged_projection_activates_nothing(daemon, protected):
    master, _ = protected
    daemon.stop()
    for name in ("state", "state.copy"):
        (daemon.state.parent / "devices/asi" / name).write_text("rubbish")
    for _ in range(2):
        daemon.start()
        eventually(lambda: members(master, DETECTED) == [1, 2, 5])
        assert members(master, ACTIVE) == [] and master.read(MODE) == [0]
        daemon.stop()


def test_data_exchange_can_be_stopped_and_the_network_taken_offline(network):
    master, simulator = network
    assert master.write(4, 1, kind="0") is None and master.write(128, 1, kind="0") is None
    eventually(lambda: master.read(4, kind="1") == FAILURE)
    assert members(master, ACTIVE) == [1, 2, 5]
    assert master.write(128, 0, 1, kind="0") is None
    assert simulator.events() == ["slave 1 outputs 1", "slave 1 outputs 0", "broadcast reset"]
    eventually(lambda: flags(master) & OFFLINE_READY and members(master, DETECTED) == [])
    assert master.write(129, 0, kind="0") is None
    eventually(lambda: members(master, ACTIVE) == [1, 2, 5])
    assert master.read(4, kind="0") == [0] and simulator.events() == ["broadcast reset"]


def test_a_reload_moves_nothing_and_a_stop_makes_the_outputs_safe(daemon, network):
    master, simulator = network
    assert master.write(4, 1, kind="0") is None
    daemon.edit("address = 5;", "address = 5; fill_holes = true;")
    assert daemon.command("reload").returncode == 0
    assert simulator.events() == ["slave 1 outputs 1"]
    daemon.stop()
    assert simulator.events() == ["slave 1 outputs 0"]


@pytest.mark.parametrize("fault", ["byte", "silent", "garbage", "late"])
def test_one_slip_of_the_interface_moves_nothing(network, fault):
    master, simulator = network
    for nibble in (1, 2, 3):
        simulator.order(f"fault {fault} 1", f"inputs 5 {nibble}")
        eventually(lambda: master.read(20, 2, kind="1") == [nibble & 1, nibble >> 1])
    assert [event for event in simulator.events() if event != "broadcast reset"] == []


@pytest.mark.parametrize("fault, cure", [("fault silent", "fault none"), ("unplug", "plug")])
def test_a_dead_interface_is_exception_04_and_passes(network, fault, cure):
    master, simulator = network
    assert master.write(4, 1, kind="0") is None
    simulator.order(fault)
    eventually(lambda: master.read(4, kind="1") == FAILURE and master.read(4, kind="0") == FAILURE)
    simulator.order(cure)
    eventually(lambda: members(master, ACTIVE) == [1, 2, 5] and master.read(4, kind="0") == [1])
    assert [event for event in simulator.events() if "outputs" in event][-1] == "slave 1 outputs 1"


def test_the_outputs_of_one_slave_change_together(network):
    master, simulator = network
    for bits in [(0, 1, 0, 1), (1, 0, 1, 0)] * 3:
        assert master.write(4, *bits, kind="0") is None
    assert simulator.events() == ["slave 1 outputs A", "slave 1 outputs 5"] * 3


@pytest.mark.parametrize("flag", [128, 129], ids=["stop_data_exchange", "offline"])
@pytest.mark.parametrize("crash", [False, True], ids=["stop", "make-safe"])
def test_the_outputs_go_safe_whatever_the_flags_say(daemon, protected, flag, crash):
    master, simulator = protected
    assert master.write(4, 1, kind="0") is None and master.write(flag, 1, kind="0") is None
    eventually(lambda: master.read(4, kind="1") == FAILURE)
    if crash:
        daemon.kill()
        assert daemon.command("make-safe").returncode == 0
    else:
        daemon.stop()
    assert [event for event in simulator.events() if "outputs" in event] == \
        ["slave 1 outputs 1", "slave 1 outputs 0"]


def test_a_projection_that_waits_for_a_hung_disk_does_not_hold_up_the_trip(daemon, tmp_path):
    spy = FileSpy(tmp_path)
    daemon.environment |= spy.variables
    with start(daemon, edits=[("address = 5;", "address = 5; watchdog_ms = 1500;")]) as (
            master, simulator):
        eventually(lambda: members(master, ACTIVE) == [1, 2, 5])
        spy.hang_disk()
        try:
            assert master.write(4, 1, kind="0") is None
            with daemon.background("set", "projected_parameter0", 3):
                eventually(spy.disk_hangs)
                eventually(lambda: "slave 1 outputs 0" in simulator.lines)
                assert "is refused" not in daemon.log
        finally:
            spy.release_disk()


def test_the_result_is_that_of_the_last_command_at_once(daemon):
    with start(daemon, edits=[('item = "result";', 'item = "result"; period_ms = 9000000;')]) as (
            master, _):
        eventually(lambda: members(master, ACTIVE) == [1, 2, 5])
        for slave, code in [(9, 0x22), (5, 0), (9, 0x22)]:
            assert master.write(RESET, slave) == (FAILURE if code else None)
            assert result(master) == [code]


def test_a_slave_that_is_gone_does_not_read_0_in_configuration_mode(network):
    master, simulator = network
    simulator.order("remove 1")
    eventually(lambda: members(master, ACTIVE) == [2, 5])
    eventually(lambda: master.read(4, kind="1") == FAILURE)
    assert master.write(STORE_CONFIGURATION, 1) is None
    eventually(lambda: master.read(4, kind="1") == [0])


def test_a_parameter_whose_request_is_lost_still_arrives(network):
    master, simulator = network
    simulator.order("fault parameter 1")
    assert master.write(105, 3) is None
    assert simulator.events() == ["slave 5 parameter 3"]


@pytest.mark.parametrize("slaves_first", [False, True])
def test_a_power_failure_takes_the_network_offline_and_restarts_nothing(daemon, slaves_first):
    signal = daemon.folder / "power"
    signal.write_text("0")
    with start(daemon, edits=[('packing = "A";', f'power_fail = {{ file = "{signal}"; }};')]) as (
            master, simulator), signal.open("r+b", buffering=0) as file:
        eventually(lambda: master.write(4, 1, kind="0") is None)
        if slaves_first:
            simulator.order("remove 1", "remove 2", "remove 5")
            eventually(lambda: members(master, ACTIVE) == [])
        os.pwrite(file.fileno(), b"1", 0)
        eventually(lambda: flags(master) & (POWER_FAULT | OFFLINE_READY | NORMAL) ==
                   POWER_FAULT | OFFLINE_READY)
        assert master.read(4, kind="1") == master.write(5, 1, kind="0") == FAILURE
        if slaves_first:
            simulator.order("add 1 7.0")
        os.pwrite(file.fileno(), b"0", 0)
        eventually(lambda: flags(master) & (POWER_FAULT | NORMAL) == NORMAL)
        eventually(lambda: master.read(4, 2, kind="0") == [0, 0])
        assert [event for event in simulator.events() if "outputs" in event] == \
            ["slave 1 outputs 1"] + ["slave 1 outputs 0"] * (not slaves_first)


def rename_device(daemon):
    daemon.edit('name = "asi"', 'name = "field"')
    daemon.edit('device = "asi"', 'device = "field"')
    daemon.reload()


def test_renaming_the_device_moves_nothing(daemon, network):
    master, simulator = network
    assert master.write(4, 1, kind="0") is None
    rename_device(daemon)
    eventually(lambda: master.write(5, 1, kind="0") is None)
    assert simulator.events() == ["slave 1 outputs 1", "slave 1 outputs 3"]


def test_a_renamed_device_keeps_its_projection_and_stays_protected(daemon, protected):
    master, simulator = protected

    def assert_stranger_is_left_out(address):
        simulator.order(f"add {address} 7.0")
        eventually(lambda: flags(master) & NORMAL and address in members(master, DETECTED))
        assert members(master, ACTIVE) == [1, 2, 5] and master.read(MODE) == [0]

    rename_device(daemon)
    assert_stranger_is_left_out(7)
    daemon.stop()
    daemon.start()
    assert_stranger_is_left_out(8)


@pytest.mark.parametrize("crash", [False, True], ids=["stop", "kill"])
def test_make_safe_does_not_take_a_slave_out_of_reach_for_one_that_is_off(daemon, network, crash):
    master, simulator = network
    assert master.write(4, 1, kind="0") is None
    simulator.order("remove 1")
    if crash:
        daemon.kill()
    else:
        daemon.stop(expected=1)
    result = daemon.command("make-safe")
    assert result.returncode == 1 and "did not take its safe value" in result.stderr
    simulator.order("add 1 7.0")
    assert daemon.command("make-safe").returncode == 0
