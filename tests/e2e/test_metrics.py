"""/metrics, as promtool and a real Prometheus read it."""

import contextlib
import json
import subprocess
import urllib.parse
import urllib.request

from support.common import eventually
from support.companions import MARKUP, PASSWORD, Program, frozen, is_listening
from support.tcp import HOST


def scrape(web, up=1):
    def samples():
        text = web.request("/metrics")[1]
        return f"\nrtuio_up {up}\n" in text and text

    text = eventually(samples)
    verdict = subprocess.run(["promtool", "check", "metrics"], input=text, text=True,
                             capture_output=True)
    assert (verdict.returncode, verdict.stdout + verdict.stderr) == (0, "")
    return dict(row.rsplit(" ", 1) for row in text.splitlines() if not row.startswith("#"))


def test_values_qualities_claims_and_counters(daemon, serve, port):
    daemon.edit("serial =", f'tcp = {{ listen = "{HOST}"; port = {port}; }}; serial =')
    line = daemon.start()
    web = serve()
    assert line.write(0x10, 1023) is None and line.read(2) == 4
    samples = scrape(web)
    assert samples | {
        'rtuio_point_value{point="valve",kind="output",unit="V"}': "10",
        'rtuio_point_value{point="cold",kind="input",unit=""}': "-12.5",
        'rtuio_point_good{point="broken"}': "0",
        'rtuio_point_quality{point="broken",quality="wire break"}': "1",
        'rtuio_output_claim{point="valve",claim="command"}': "1",
        'rtuio_output_confirmed{point="valve"}': "1",
        'rtuio_serial_frames_total{verdict="request"}': "2",
        "rtuio_serial_exceptions_total": "1", "rtuio_tcp_clients": "0",
    } == samples
    assert not [name for name in samples if name.startswith('rtuio_point_value{point="broken"')]


def test_a_lost_daemon_has_no_samples(daemon, line, serve):
    web = serve()
    scrape(web)
    with frozen(daemon.process):
        assert scrape(web, up=0) == {"rtuio_up": "0"}
    scrape(web)
    daemon.kill()
    assert web.request("/metrics")[1].endswith("\nrtuio_up 0\n")


def test_a_reload_takes_a_points_samples_away(daemon, line, serve):
    web = serve()
    daemon.edit('"cold"', '"chill"')
    daemon.reload()
    assert 'rtuio_point_good{point="chill"}' in scrape(web) and "cold" not in str(scrape(web))


def test_prometheus_scrapes_it(daemon, serve, port):
    daemon.edit('"level"', json.dumps(MARKUP, ensure_ascii=False))
    daemon.start()
    web = serve(password=True)
    config = daemon.folder / "prometheus.yml"
    config.write_text(json.dumps({"scrape_configs": [{
        "job_name": "rtuio", "scrape_interval": "1s",
        "basic_auth": {"username": "prometheus", "password": PASSWORD},
        "static_configs": [{"targets": [f"{HOST}:{web.port}"]}]}]}, ensure_ascii=False))
    opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))

    def query(expression):
        url = f"http://{HOST}:{port}/api/v1/query?query={urllib.parse.quote(expression)}"
        with contextlib.suppress(urllib.error.HTTPError):  # it is not ready yet
            return json.load(opener.open(url))["data"]["result"]

    with contextlib.closing(Program([
            "prometheus", f"--config.file={config}", f"--web.listen-address={HOST}:{port}",
            f"--storage.tsdb.path={daemon.folder}/data"])) as prometheus:
        prometheus.start()
        eventually(lambda: is_listening(port), timeout=120)
        series = eventually(lambda: query('rtuio_point_value{kind="input",unit="V"}'), timeout=120)
    assert [(each["metric"]["point"], each["value"][1]) for each in series] == [(MARKUP, "2.5")]
