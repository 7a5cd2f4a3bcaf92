"""The ARM packages' programs, under qemu-user."""

import subprocess

import pytest

from machine import CACHE, package_of
from support.common import SOURCE, Mbpoll
from support.daemon import Daemon

# A Pi 3's core. The default one signs pointers, which is very slow to emulate.
EMULATORS = {"arm64": ["qemu-aarch64", "-cpu", "cortex-a53"], "armhf": ["qemu-arm"]}


@pytest.fixture(params=EMULATORS)
def architecture(request):
    return request.param


@pytest.fixture
def emulator(release, architecture, tmp_path):
    """It gets only the libraries, since the build root's /dev would hide the pseudo-terminals."""
    for folder in ("lib", "usr"):
        (tmp_path / folder).symlink_to(CACHE / f"build-{release}/root/{folder}")
    return [*EMULATORS[architecture], "-L", tmp_path]


def test_the_unit_tests_pass(release, architecture, emulator):
    built = SOURCE / f"build-debs/{release}-{architecture}/rtuio/build/tests/unit"
    sources = sorted(SOURCE.glob("tests/unit/test_*.c"))
    assert sources
    for source in sources:
        result = subprocess.run([*emulator, built / source.stem], text=True, capture_output=True)
        assert result.returncode == 0, result.stdout + result.stderr


def test_it_answers_mbpoll(release, architecture, emulator, tmp_path_factory):
    folder = tmp_path_factory.mktemp("arm")
    subprocess.run(["dpkg-deb", "-x", package_of(release, architecture), folder], check=True)
    daemon = Daemon(folder, (SOURCE / "tests/e2e/module.conf").read_text())
    daemon.program = [*emulator, folder / "usr/bin/rtuio"]
    try:
        with daemon.start().cable() as port:
            master = Mbpoll(port)
            assert master.read(0, 2) == [256, 512]
            assert master.read(0, kind="3:float -B") == [-12.5]
            assert master.write(0x10, 1023, 7) is None
            assert master.read(0x20, kind="4:float") == [10]
    finally:
        daemon.close()
