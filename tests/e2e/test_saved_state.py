"""What outlasts the process, and what happens when the disk does not play along."""

import random
import resource
import time

import pytest

from support.line import with_crc


def test_the_later_of_bus_and_config_wins(daemon, line):
    line.ask("05 65 00 11")
    daemon.kill()
    assert daemon.start().read(0x30, address=0x11) == [0x11]
    for old, new in [(5, 7), (7, 5)]:
        daemon.stop()
        daemon.edit(f"address = {old}", f"address = {new}")
        assert daemon.start().read(0x30, address=new) == [new]


def test_a_reload_keeps_a_bus_setting_until_the_config_changes_it(daemon, line):
    line.ask("05 06 0030 0011")
    daemon.command("reload")
    assert line.read(0x30, address=0x11) == [0x11]
    daemon.edit("address = 5", "address = 7")
    daemon.command("reload")
    assert line.read(0x30, address=7) == [7]


def test_reset_state_forgets_the_settings_and_on_request_the_outputs(daemon, line):
    line.ask("05 06 0011 0009")
    line.ask("05 65 00 11")
    assert "in use by a running rtuio" in daemon.command("reset-state").stderr
    daemon.stop()
    assert daemon.command("reset-state").returncode == 0
    assert daemon.start().read(0x11) == [9]
    daemon.stop()
    assert daemon.command("reset-state", "--all").returncode == 0
    assert daemon.start().read(0x11) == [0]


def test_rewriting_a_value_does_not_touch_the_disk(daemon, line):
    line.ask("05 10 0010 0002 04 0123 0123", "05 10 0010 0002")
    with open(daemon.state) as held:
        for _ in range(5):
            line.ask("05 10 0010 0002 04 0007 0123", "05 10 0010 0002")
        assert daemon.state.samefile(f"/proc/self/fd/{held.fileno()}")
    daemon.kill()
    assert daemon.start().read(0x10, 2) == [0, 0x123]


def test_a_failed_save_is_exception_04_and_no_change(daemon, line):
    line.ask("05 06 0011 0001")
    saved = daemon.state.read_bytes()
    limits = resource.prlimit(daemon.process.pid, resource.RLIMIT_FSIZE)
    resource.prlimit(daemon.process.pid, resource.RLIMIT_FSIZE, (10, limits[1]))
    line.ask("05 65 00 11", "05 e5 04")
    line.ask("05 10 0010 0002 04 0002 0002", "05 90 04")
    assert line.read(0x10, 2) == [0, 1]
    assert daemon.state.read_bytes() == saved
    line.ask("05 06 0010 0003")

    resource.prlimit(daemon.process.pid, resource.RLIMIT_FSIZE, limits)
    line.ask("05 06 0011 0002")


def test_a_newer_file_is_never_overwritten(daemon):
    daemon.state.parent.mkdir()
    daemon.state.write_text("rtuio-state 99\nunknown\n")
    daemon.start().ask("05 65 00 11", "05 e5 04")
    daemon.await_log("from a newer rtuio")
    daemon.stop()
    assert daemon.command("reset-state").returncode == 1
    assert daemon.state.read_text() == "rtuio-state 99\nunknown\n"


@pytest.mark.long
def test_200_kills_during_saves_lose_nothing_that_was_acknowledged(daemon):
    daemon.edit("stop_bits = 2;", "stop_bits = 2; reply_delay_us = 0;")
    daemon.edit("holding = 0x30", "holding = 0x12")
    generator = random.Random(1)
    line = daemon.start()

    def request(address, value):
        return f"{address:02x} 10 0011 0002 04 {value:04x} {value % 247 + 1:04x}"

    address, outcomes = 5, set()
    for value in range(2, 402, 2):
        started = time.monotonic()
        line.ask(request(address, value), f"{address:02x} 10 0011 0002")
        save_s = time.monotonic() - started
        address = value % 247 + 1
        line.send(request(address, value + 1))
        time.sleep(generator.uniform(0, 1.5 * save_s))
        daemon.kill()
        reply = line.receive(8, timeout=0.01)
        assert reply in (b"", with_crc(bytes.fromhex(f"{address:02x} 10 0011 0002")))

        daemon.start()
        address = int(daemon.status().split()[2])
        kept, _ = line.read(0x11, 2, address)
        assert kept in ([value + 1] if reply else [value, value + 1])
        assert address == kept % 247 + 1
        outcomes.add(kept - value)
    assert outcomes == {0, 1}, "the kills did not fall on both sides of a save"
    assert "damaged" not in daemon.log
