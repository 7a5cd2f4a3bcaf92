"""What the running program does where the config says nothing."""

import pytest

from support.common import SOURCE, eventually
from support.pi_tree import PiTree
from support.tcp import HOST, expect

pytestmark = pytest.mark.fair_clock

HEAD = """modbus = { address = 5; write_timeout_ms = 5000; %s };
serial = { device = "PORT"; };
"""
FAULTS = '{ name = "faults"; adapter = "system"; item = "faults"; }'


def test_a_trip_is_saved_and_hold_is_left_alone(daemon):
    daemon.configure(HEAD % "watchdog_ms = 600000;" + """points = (
      { name = "valve"; adapter = "sim"; output = true; restore = true; },
      { name = "lamp"; adapter = "sim"; output = true; restore = true; failsafe = "hold"; } );
    registers = ( { holding = 0; point = "valve"; }, { holding = 1; point = "lamp"; } );""")
    assert daemon.start().write(0, 7, 7) is None
    daemon.edit("watchdog_ms = 600000", "watchdog_ms = 1")
    daemon.reload()
    eventually(lambda: "output safe valve" in daemon.state.read_text())
    daemon.kill()
    daemon.edit("watchdog_ms = 1", "watchdog_ms = 600000")
    assert daemon.start().read(0, 2) == [0, 7]


@pytest.mark.parametrize("keys, good, bad, cause", [
    ("min = 4; max = 20;", 12, 0, "a wire is off"),
    ("min = 4; max = 20;", 12, 25, "a short circuit"),
    ("curve = ( (0, 0), (100, 100) );", 50, 120, "beyond the ends of `curve`"),
    ("valid = [5, 80];", 50, 81, "outside `valid`, which is 5 to 80"),
])
def test_a_lost_value_and_its_return_are_logged_and_counted(daemon, keys, good, bad, cause):
    daemon.configure(HEAD % "" + f"""points = (
      {{ name = "level"; adapter = "sim"; value = {good}; {keys} }}, {FAULTS} );
    registers = ( {{ holding = 0; point = "level"; }}, {{ holding = 1; point = "faults"; }},
                  {{ holding = 2; point = "level"; field = "raw"; }} );""")
    line = daemon.start()
    assert daemon.command("set", "level", bad).returncode == 0
    daemon.await_log(cause)
    assert (line.read(0), line.read(1, 2)) == (4, [1, bad])
    line.ask("05 07", "05 07 01")
    assert cause in daemon.point("level")["fault"]
    daemon.command("set", "level", good)
    daemon.await_log('point "level" works again')
    assert line.read(0, 2) == [good, 0]
    line.ask("05 07", "05 07 00")


def test_the_shipped_config_marks_a_loop_that_is_not_wired(daemon):
    tree = PiTree(daemon.folder / "pi", "Pi 4, Linux 6.6", daemon.line.link)
    tree.add_adc("1-0048", "ads1015", 0.125, {0: 12000, 1: -3, 2: 0, 3: 4800})
    daemon.program = tree.program()
    daemon.configure((SOURCE / "conf/rtuio.conf").read_text())
    daemon.edit('mode = "gpio"', 'mode = "none"')
    daemon.edit("scale = 0.125;", "scale = 0.125; stale_ms = 600000;")
    line = daemon.start()
    eventually(lambda: line.read(0, 4) == [512, 0, 65535, 0])
    line.ask("05 04 0004 0004", "05 04 08 7fc0 0000 4080 0000")


@pytest.mark.parametrize("chip, scale, count, keys, reads", [
    ("ads1115", 0.0625, 32767, "raw_min = 0; raw_max = 3; min = 0; max = 10;", 4),
    ("ads1115", 0.0625, 32766, "raw_min = 0; raw_max = 3; min = 0; max = 10;", [6826]),
    ("ads1115", 0.0625, 32767, "raw_min = 0; raw_max = 2.048; min = 0; max = 10;", [10000]),
    ("ads1115", 0.0625, 32767, "raw_min = 3; raw_max = 0; min = 0; max = 10;", 4),
    ("ads1115", 0.0625, -32768, "raw_min = -3; raw_max = 3; min = 0; max = 10;", 4),
    ("ads1115", 0.0625, 32767, "", 4),
    ("ads1115", 0.0625, 32767, "raw_min = 0.4; raw_max = 2; min = 4; max = 20;", 4),
    ("ads1115", 0.0625, 32767, "raw_min = 0.4096; raw_max = 2.048; min = 4; max = 20;", [19999]),
    ("ads1115", 0.0625, 1023, "", [64]),
    ("ads1115", 0.0625, -160, "", [0]),
    ("ads1115", 0.0625, -16000, "", 4),
    ("mcp3008", 3.22265625, 1023, "min = 0; max = 3.3;", [3297]),
    ("mcp3008", 3.22265625, 1023, "min = 0; max = 5;", 4),
    ("mcp3008", 3.22265625, 0, "", [0]),
])
def test_an_adc_at_the_ends_of_its_counts(daemon, chip, scale, count, keys, reads):
    tree = PiTree(daemon.folder / "pi", "Pi 4, Linux 6.6", daemon.line.link)
    tree.add_adc("1-0048", chip, scale, {0: count})
    daemon.program = tree.program()
    daemon.configure(HEAD.replace("PORT", "/dev/ttyAMA0") % "" + f"""points = (
      {{ name = "in"; adapter = "iio"; device = "1-0048"; channel = 0; stale_ms = 600000;
         {keys} }} );
    registers = ( {{ holding = 0; point = "in"; factor = 1000; }} );""")
    line = daemon.start()
    eventually(lambda: daemon.point("in")["quality"] != ["stale"])
    assert line.read(0) == reads


def test_a_password_is_refused_in_a_file_that_all_can_read(daemon):
    secrets = daemon.folder / "secrets"
    secrets.write_text('passwords = ( { name = "breaker"; password = "7391"; } );')
    daemon.configure(HEAD % "" + """devices = (
    { name = "relay"; adapter = "dialog"; port = "/dev/null";
    @include "secrets"
    } );""")
    secrets.chmod(0o644)
    result = daemon.command("check", daemon.config)
    assert result.returncode == 78 and f"chmod 640 {secrets}" in result.stderr
    assert "7391" not in result.stderr
    secrets.chmod(0o640)
    daemon.config.chmod(0o644)
    assert daemon.command("check", daemon.config).returncode == 0


def test_make_safe_takes_a_config_that_ran_whatever_its_hazards(daemon):
    memory = daemon.folder / "memory"
    memory.write_bytes(b"\0")
    daemon.configure(HEAD % "" + f"""
    devices = ( {{ name = "io"; adapter = "memory"; file = "{memory}"; }} );
    points = ( {{ name = "valve"; device = "io"; offset = 0; output = true; initial = 9;
                 meant = ["initial"]; }} );""")
    daemon.start()
    eventually(lambda: memory.read_bytes() == b"\x09")
    daemon.kill()
    copy, = (daemon.folder / "run").glob("*.conf")
    copy.write_text(copy.read_text().replace('"initial"', '"unit"'))
    assert daemon.command("make-safe").returncode == 0
    assert memory.read_bytes() == b"\0"


@pytest.mark.parametrize("units, reply", [("", "06 0000 0001"), ("{ address = 6; }", "86 0b")])
def test_a_mistyped_unit_id_writes_no_other_map(daemon, port, connect, units, reply):
    daemon.configure(HEAD % "" + f"""
    tcp = {{ listen = "{HOST}"; port = {port}; read_only = false; }};
    points = ( {{ name = "valve"; adapter = "sim"; output = true; }} );
    registers = ( {{ holding = 0; point = "valve"; }} );
    units = ( {units} );""")
    daemon.start()
    client = connect()
    for unit, answer in (7, reply), (5, "06 0000 0001"), (255, "06 0000 0001"):
        client.sendall(bytes.fromhex(f"0001 0000 0006 {unit:02x} 06 0000 0001"))
        pdu = bytes.fromhex(answer)
        expect(client, bytes([0, 1, 0, 0, 0, len(pdu) + 1, unit]) + pdu)
