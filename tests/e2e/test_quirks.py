"""Dialogues with an instrument whose every reply the test decides."""

import json

import pytest

from support.common import eventually
from support.instrument import Instrument

pytestmark = pytest.mark.fair_clock

FAULT = 4
COMMANDS = ('{ name = "a"; device = "d"; actions = ((1, "A")); },'
            '{ name = "b"; device = "d"; actions = ((1, "B")); }')
READINGS = ('{ name = "a"; device = "d"; read = "A?"; period_ms = 100; },'
            '{ name = "b"; device = "d"; read = "B?"; period_ms = 100; }')


@pytest.fixture
def instrument(daemon):
    with Instrument(daemon) as instrument:
        yield instrument


@pytest.mark.parametrize("reply, outcome", [
    ([b"NOK\n"], FAULT), ([b"NOT OK\n"], FAULT), ([b"\x13OK\n", 0.002, b"\x11"], None)])
def test_what_confirms_a_command(instrument, reply, outcome):
    line = instrument.start(lambda command: reply, COMMANDS, "timeout_ms = 1000;")
    assert [line.write(0, 1), line.write(1, 1), line.write(0, 1)] == [outcome] * 3


def test_a_late_ok_does_not_confirm_the_next_command(instrument):
    line = instrument.start(lambda command: [b"OK\n"] * (command != "A 1"), COMMANDS)
    assert [line.write(0, 1), line.write(1, 1)] == [FAULT, FAULT]
    eventually(lambda: line.write(1, 1) is None)


def test_a_value_is_sent_with_the_instruments_decimal_mark(daemon, instrument):
    instrument.start(lambda command: [b"18,5\n" if "?" in command else b"OK\n"],
                     READINGS.replace("period_ms", 'write = "SP"; decimal = ","; period_ms'),
                     "timeout_ms = 1000;")
    assert daemon.command("set", "a", "16.5").returncode == 0 and "SP 16,5" in instrument.heard


def test_a_copy_is_not_taken_by_a_point_that_has_failed(instrument):
    def answer(command):
        turn = instrument.heard.count("B?")
        return [b"111\n"] if command == "A?" else [b"ERR\n"] if turn < 3 else (
            [b"111\n", 0.1, b"222\n"] if instrument.heard[-2:] == ["A?", "B?"] and turn < 6
            else [b"222\n"])

    line = instrument.start(answer, READINGS, "timeout_ms = 1000;")
    assert eventually(lambda: (value := line.read(1)) != FAULT and value) == [222]


def test_an_instrument_that_gives_only_noise_is_dead(instrument):
    slow = READINGS.replace('"B?"; period_ms = 100', '"B?"; period_ms = 80000000')
    line = instrument.start(lambda command: [b"5\n"], slow)
    eventually(lambda: line.read(0, 2) == [5, 5])
    instrument.answer = lambda command: [b"\0"]
    eventually(lambda: line.read(1) == FAULT)


def test_with_no_retries_no_reply_is_thrown_away(daemon, instrument):
    def answer(command):
        if command == "B?":
            return [b"%d\n" % instrument.heard.count("B?")]
        return [b"0\n"] * (instrument.heard.count("A?") % 5 > 0)

    instrument.start(answer, READINGS, "retries = 0; timeout_ms = 1000;")
    with daemon.background("get", "--watch", "--json", "b") as watch:
        eventually(lambda: len(watch.lines()) > 10)
        counts = {json.loads(line)["value"] for line in watch.lines()} - {None}
    assert len(counts) == max(counts) - min(counts) + 1


def test_a_burst_of_damage_does_not_pass_for_a_reply_that_never_settles(daemon, instrument):
    burst = []

    def answer(command):
        yield burst.pop(0) if burst and command == "A?" else b"1003\n"

    line = instrument.start(answer, READINGS)
    eventually(lambda: line.read(0) == [1003])
    with daemon.background("get", "--watch", "--json", "a") as watcher:
        eventually(watcher.lines)
        burst += [b"103\n", b"10033\n", b"13\n", b"100\n", b"10003\n"] + [b"1004\n"] * 1000
        eventually(lambda: "1004" in [str(json.loads(row)["value"]) for row in watcher.lines()])
        assert {json.loads(row)["value"] for row in watcher.lines()} <= {1003, 1004, None}
