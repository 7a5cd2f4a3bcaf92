"""All that one exchange with a device carries is stored at once, whatever the points' periods."""

import os
import struct

import pytest

from support.common import eventually
from support.far_slaves import configure, good_values, on_port, point, running, slaves_on
from support.gateway import gateway
from support.instrument import Instrument
from support.slaves import Slave

pytestmark = pytest.mark.fair_clock

FAST, SLOW = "period_ms = 20;", "period_ms = 600000;"
MIXED = '{ name = "mixed"; adapter = "latch"; set = "%s == %s"; restore = false; }'


def contacts(first, second):
    return f'{{ name = "a"; {first} }}, {{ name = "b"; {second} }}, ' + MIXED % ("a", "b")


def assert_change_over_is_whole(daemon, switch, names=("a", "b")):
    """`switch` closes one of two contacts and opens the other, in one step."""
    for first in (1, 0, 1, 0):
        switch(first, 1 - first)
        eventually(lambda: [good_values(daemon).get(name) for name in names] == [first, 1 - first])
    assert good_values(daemon)["mixed"] == 0


@pytest.mark.parametrize("first, second, table", [
    (f"input = 0; {FAST}", f"input = 1; {FAST}", lambda a, b: {0: a, 1: b}),
    (f"input = 0; bit = 0; {FAST}", f"input = 0; bit = 1; {SLOW}", lambda a, b: {0: a | b << 1}),
    (f"input = 0; {SLOW}", f"input = 1; bit = 0; {FAST} }},"
     f'{{ name = "wide"; device = "a"; input = 0; type = "uint32"; {SLOW}',
     lambda a, b: {0: a, 1: b})], ids=["neighbours", "one register", "under a wide value"])
def test_two_contacts_in_a_slaves_reply(daemon, first, second, table):
    slave = Slave(input=table(0, 1))
    configure(daemon, on_port(daemon),
              contacts(f'device = "a"; {first}', f'device = "a"; {second}'))
    with slaves_on(daemon, slave), running(daemon):
        assert_change_over_is_whole(daemon, lambda a, b: slave.tables.update({4: table(a, b)}))


def test_a_request_updates_the_slow_points_within_it_and_no_others(daemon):
    slave = Slave(input=dict.fromkeys(range(4), 0))
    configure(daemon, on_port(daemon, keys="timeout_ms = 1000; max_gap = 1;"), ",".join(
        point(f"p{address}", f"input = {address}; {period}")
        for address, period in enumerate([FAST, SLOW, FAST, SLOW])))
    with slaves_on(daemon, slave), running(daemon):
        eventually(lambda: len(good_values(daemon)) == 4)
        slave.requests.clear()
        slave.tables[4] = dict.fromkeys(range(4), 7)
        eventually(lambda: good_values(daemon)["p1"] == 7)
        assert good_values(daemon)["p0"] == good_values(daemon)["p2"] == 7
        assert set(slave.requests) <= {(4, 0, 3), (4, 3, 1)}


def test_a_master_reads_the_words_of_one_reply(daemon):
    slave = Slave(input=dict.fromkeys(range(120), 0))

    def count_up(*request):
        slave.tables[4] = dict.fromkeys(range(120), len(slave.requests) % 65536)

    slave.ignores = count_up
    configure(daemon, on_port(daemon), point("word", "input = 0; count = 120; period_ms = 5;"),
              '{ holding = 0; point = "word"; }')
    with slaves_on(daemon, slave), running(daemon) as line:
        eventually(lambda: line.read(0, 120) != 4)
        seen = set()
        while len(seen) < 30:
            word, = set(line.read(0, 120))
            seen.add(word)


@pytest.mark.parametrize("second, content", [
    ("offset = 0; bit = 1;", lambda a, b: bytes([a | b << 1])),
    ("offset = 1;", lambda a, b: bytes([a, b])),
    ('offset = 2; type = "uint16";', lambda a, b: struct.pack("<HH", a, b))],
    ids=["one byte", "neighbouring bytes", "a word apart"])
def test_two_contacts_in_shared_memory(daemon, second, content):
    shared = daemon.folder / "shared"
    shared.write_bytes(content(0, 1))
    configure(daemon, f'{{ name = "m"; adapter = "memory"; file = "{shared}"; }}', contacts(
        f'device = "m"; offset = 0; bit = 0; {FAST}', f'device = "m"; {second} {SLOW}'))
    with running(daemon), shared.open("r+b") as file:
        assert_change_over_is_whole(daemon, lambda a, b: os.pwrite(file.fileno(), content(a, b), 0))


def test_two_contacts_in_a_file(daemon):
    path, draft = daemon.folder / "contacts", daemon.folder / "draft"

    def switch(a, b):
        draft.write_text(f"a: {a}\nb: {b}\n")
        draft.rename(path)

    switch(0, 1)
    keys = f'adapter = "file"; path = "{path}"; max_age_s = 0;'
    configure(daemon, "", contacts(f'{keys} label = "a"; {FAST}', f'{keys} label = "b"; {SLOW}'))
    with running(daemon):
        assert_change_over_is_whole(daemon, switch)


def test_two_contacts_in_an_instruments_reply(daemon):
    replies = [b"0;1\n"]
    keys = 'device = "d"; read = "S?";'
    with Instrument(daemon) as instrument:
        instrument.start(lambda command: replies[-1:],
                         contacts(f"{keys} item = 1; {FAST}", f"{keys} item = 2; {SLOW}"),
                         "timeout_ms = 1000;")
        assert_change_over_is_whole(daemon, lambda a, b: replies.append(b"%d;%d\n" % (a, b)))


def test_two_contacts_of_an_as_interface_slave(daemon):
    edits = [("baud = 460800;", "baud = 460800; power_up_ms = 0; timeout_ms = 400;"),
             ("points = (", "points = (" + MIXED % ("in0", "in1 && active1") + ",")]
    with gateway(daemon, "as-interface.conf", "as_interface.py", edits=edits,
                 orders=["inputs 1 2"]) as (_, simulator):
        assert_change_over_is_whole(
            daemon, lambda a, b: simulator.order(f"inputs 1 {a | b << 1}"), ("in0", "in1"))
