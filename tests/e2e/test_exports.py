"""The master's side of a map. collectd runs its file; the others' are followed by their rules."""

import json
import struct
import subprocess
import tomllib

import pytest
import yaml

from support.common import eventually

ODD_NAME = 'on: "a\\b" #${HOME}/°'
TYPES = {"uint16": "H", "int16": "h", "uint32": "I", "int32": "i", "uint64": "Q", "int64": "q",
         "float32": "f", "float64": "d"}
ORDERS = ["ABCD", "CDAB", "BADC", "DCBA"]
ROWS = [f'{{ input = {4 * index}; point = "flow"; type = "{kind}"; order = "{order}"; '
        'factor = 100; meant = ["order"]; }'
        for index, (kind, order) in enumerate((k, o) for k in TYPES for o in ORDERS)]
CONFIG = f"""modbus = {{ address = 5; }};
serial = {{ device = "PORT"; baud = 9600; parity = "none"; stop_bits = 1; }};
tcp = {{ port = NUMBER; }};
points = ( {{ name = "flow"; adapter = "sim"; value = 12.25; min = 4; max = 20; unit = "mA"; }},
           {{ name = {json.dumps(ODD_NAME, ensure_ascii=False)}; adapter = "sim"; value = -3;
              unit = "'no'"; }},
           {{ name = "relay"; adapter = "sim"; output = true; min = 0; max = 1; }} );
registers = ( {", ".join(ROWS)},
              {{ holding = 0; point = "flow"; span = 16000; }},
              {{ holding = 1; point = "flow"; factor = 100; offset = 400; }},
              {{ holding = 2; point = "relay"; bit = 3; }}, {{ holding = 3; text = "SN"; }},
              {{ coil = 0; point = "relay"; }} );
units = ( {{ address = 6; registers = (
              {{ holding = 0; point = {json.dumps(ODD_NAME, ensure_ascii=False)}; type = "int32";
                 factor = 1e5; }} ); }} );"""


@pytest.fixture
def line(daemon, port):
    daemon.configure(CONFIG.replace("NUMBER", str(port)))
    return daemon.start()


def export(daemon, target, *options):
    """Its text, and how many registers it has left out."""
    result = daemon.command("map", "--format", target, *options, daemon.config)
    assert result.returncode == 0, result.stderr
    assert result.stdout.count("# Left out") == result.stderr.count("is left out")
    return result.stdout, result.stdout.count("# Left out")


def read(line, slave, is_input, address, kind, order):
    code = TYPES[kind]
    words = line.read(address, struct.calcsize(code) // 2, slave, 4 if is_input else 3)
    words = words[::-1] if order in ("CDAB", "DCBA") else words
    wire = struct.pack(f"{'<' if order in ('BADC', 'DCBA') else '>'}{len(words)}H", *words)
    return struct.unpack(f">{code}", wire)[0]


def assert_are_the_points(values, flows):
    assert sorted(values) == pytest.approx([-3] + [12.25] * flows)


@pytest.mark.parametrize("over_tcp", [False, True])
def test_collectd_reads_what_get_shows(daemon, line, over_tcp):
    folder = daemon.folder
    with line.cable() as cable:
        text, left_out = export(daemon, "collectd",
                                *(("--host", "127.0.0.1") if over_tcp else ("--device", cable)))
        (folder / "collectd.conf").write_text(
            f'BaseDir "{folder}"\nPIDFile "{folder}/pid"\nHostname "test"\nInterval 0.5\n{text}'
            f'LoadPlugin csv\n<Plugin csv>\nDataDir "{folder}/csv"\n</Plugin>\n')

        def values():
            files = [path.read_text().splitlines() for path in folder.glob("csv/*/*/*")]
            found = [float(lines[1].split(",")[1]) for lines in files if len(lines) > 2]
            return len(found) >= text.count("Collect") and found

        with subprocess.Popen(["/usr/sbin/collectd", "-f", "-C", folder / "collectd.conf"]) as run:
            try:
                found = eventually(values)
            finally:
                run.kill()
    shown = [point["value"] for point in json.loads(daemon.command("get", "-j").stdout)]
    assert (set(found), len(found), left_out) == (set(shown[:2]), 15, 23)


def test_home_assistant(daemon, line):
    text, left_out = export(daemon, "home-assistant")
    hub = yaml.safe_load(text)["modbus"][0]
    swaps = dict(zip([None, "word", "byte", "word_byte"], ORDERS))
    numbers = [sensor for sensor in hub["sensors"] if sensor["data_type"] != "string"]
    assert_are_the_points([round(
        read(line, sensor["slave"], sensor["input_type"] == "input", sensor["address"],
             sensor["data_type"], swaps[sensor.get("swap")])
        * sensor.get("scale", 1) + sensor.get("offset", 0), sensor["precision"])
        for sensor in numbers], 34)
    assert not any("word" in sensor.get("swap", "") for sensor in numbers
                   if "16" in sensor["data_type"])
    assert len({sensor["name"] for sensor in numbers}) == len(numbers)
    assert (numbers[-1]["name"], numbers[-1]["unit_of_measurement"]) == (ODD_NAME, "'no'")
    assert (hub["parity"], hub["switches"][0]["write_type"], left_out) == ("N", "coil", 1)
    assert "switches" not in export(daemon, "home-assistant", "--host", "pi")[0]


def export_rows(daemon, target, point, rows):
    daemon.configure(f"""modbus = {{ address = 5; }}; serial = {{ device = "PORT"; }};
        points = ( {{ name = "n"; adapter = "sim"; {point} }} ); registers = ( {rows} );""")
    return export(daemon, target)


def test_home_assistant_gets_a_text_without_its_padding(daemon):
    text, left_out = export_rows(daemon, "home-assistant", "", """
        { input = 0; text = "SN-0042"; length = 8; }, { input = 10; text = "SN42"; length = 8; },
        { input = 20; text = "SN4"; order = "BADC"; }, { input = 30; text = ""; length = 1; }""")
    sensors = yaml.safe_load(text)["modbus"][0]["sensors"]
    assert ([(each.get("structure"), each["count"]) for each in sensors], left_out) == (
        [(">7sx", 4), (None, 2)], 2)


@pytest.mark.parametrize("keys, decimals", [
    ("", 4), ("min = 0; max = 500;", 4), ("min = 0; max = 0.0001;", 8)])
def test_a_small_float_is_not_rounded_to_zero(daemon, keys, decimals):
    text, _ = export_rows(daemon, "home-assistant", keys,
                          '{ input = 0; point = "n"; type = "float32"; }')
    assert f"precision: {decimals}\n" in text


@pytest.mark.parametrize("target", ["home-assistant", "esphome", "modbus-exporter"])
def test_what_yaml_forbids_or_folds_is_escaped(daemon, port, target):
    name = "a\uffff\ufffe \u2028 b"
    daemon.configure(f"""modbus = {{ address = 5; }}; serial = {{ device = "PORT"; }};
        tcp = {{ port = {port}; }}; points = ( {{ name = "{name}"; adapter = "sim"; }} );
        registers = ( {{ input = 0; point = "{name}"; }} );""")
    assert json.dumps(name) in json.dumps(yaml.safe_load(export(daemon, target)[0]))


def test_telegraf_is_not_given_the_last_address(daemon):
    text, left_out = export_rows(daemon, "telegraf", "", """{ holding = 65534; point = "n"; },
        { input = 65534; point = "n"; type = "int32"; }, { discrete = 65535; point = "n"; }""")
    assert (text.count("address = "), left_out) == (1, 2)


def test_telegraf(daemon, line):
    text, left_out = export(daemon, "telegraf")
    requests = tomllib.loads(text)["inputs"]["modbus"][0]["request"]
    assert_are_the_points([
        read(line, request["slave_id"], request["register"] == "input", field["address"],
             field["type"].lower(), request["byte_order"]) * field["scale"]
        for request in requests for field in request["fields"] if "type" in field], 32)
    assert left_out == 4 and "$" not in text


def test_esphome(daemon, line):
    text, left_out = export(daemon, "esphome")
    file = yaml.safe_load(text)
    kinds = dict(zip(["U_WORD", "S_WORD", "U_DWORD", "S_DWORD", "U_QWORD", "S_QWORD", "FP32"],
                     TYPES))
    slaves = {controller["id"]: controller["address"] for controller in file["modbus_controller"]}
    values = []
    for sensor in file["sensor"]:
        kind = sensor["value_type"]
        value = read(line, slaves[sensor["modbus_controller_id"]],
                     sensor["register_type"] == "read", sensor["address"],
                     kinds[kind.removesuffix("_R")], ORDERS[kind.endswith("_R")])
        for step in sensor["filters"]:
            value = value * step.get("multiply", 1) + step.get("offset", 0)
        values.append(value)
    assert_are_the_points(values, 16)
    assert file["binary_sensor"][0]["bitmask"] == 8 and left_out == 19 and "$" not in text


@pytest.mark.parametrize("row, width", [
    ('input = 0; type = "float32";', 2), ('holding = 117; type = "int64";', 4),
    ("holding = 65000;", 1), ("discrete = 3;", 1)])
def test_esphome_is_kept_from_joining_too_many_neighbours(daemon, row, width):
    text, _ = export_rows(daemon, "esphome", "count = 300;", f'{{ {row} point = "n"; }}')
    file = yaml.safe_load(text)
    requests = [0]
    for entity in file.get("sensor") or file["binary_sensor"]:
        if entity.get("force_new_range"):
            requests.append(0)
        requests[-1] += width
    assert sum(requests) == 300 * width and 100 < max(requests) <= 125


def test_modbus_exporter(daemon, line):
    text, left_out = export(daemon, "modbus-exporter")
    orders = dict(zip(["big", "yolo", "mixed", "little"], ORDERS))
    assert_are_the_points([
        read(line, int(module["name"][-1]), metric["address"] // 100000 == 4,
             metric["address"] % 100000, metric["dataType"], orders[metric["endianness"]])
        * metric["factor"]
        for module in yaml.safe_load(text)["modules"] for metric in module["metrics"]], 32)
    assert left_out == 5


@pytest.mark.parametrize("target, option, cause", [
    ("collectd", [], "only RTU at 8N1, and the config has no `tcp`"),
    ("telegraf", ["--host", "pi"], "--host cannot be used: the config has no `tcp`"),
    ("modbus-exporter", [], "has no serial line")])
def test_a_master_that_cannot_reach_the_module_gets_no_file(daemon, target, option, cause):
    result = daemon.command("map", "--format", target, *option, daemon.config)
    assert (result.returncode, result.stdout) == (1, "") and cause in result.stderr


def test_an_ipv6_address_is_bracketed_or_refused(daemon, line):
    assert "target=[::1]:" in export(daemon, "modbus-exporter", "--host", "::1")[0]
    result = daemon.command("map", "--format", "collectd", "--host", "::1", daemon.config)
    assert (result.returncode, result.stdout) == (1, "") and "IPv6" in result.stderr
