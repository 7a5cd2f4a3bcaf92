"""A Debian guest under QEMU with a real kernel, and a root shell in it."""

import base64
import os
import re
import select
import shlex
import socket
import subprocess
import tty
from pathlib import Path

from support.common import SOURCE

CACHE = Path(os.environ.get("RTUIO_CACHE", "/var/cache/rtuio-build"))

# One script a line in, its output and status a line out.
AGENT = ("stty raw -echo; exec bash -c 'echo ready$((6*7)); while read -r script; do "
         "bash -ec \"$(base64 -d <<<$script)\" </dev/null 2>&1 | base64 -w0; "
         "echo \" ${PIPESTATUS[0]}\"; done'\n")


def package_of(release, architecture):
    found = list(SOURCE.glob(f"build-debs/{release}-{architecture}/*.deb"))
    assert found, "run packaging/build-debs first"
    return found[0]


class Machine:
    """The command connects the character devices "shell" and those in `ports`."""

    console = "shell"

    def __init__(self, command, ports, share):
        self.shell, shell_end = socket.socketpair()
        self.monitor, monitor_end = socket.socketpair()
        self.process = subprocess.Popen([
            *command, "-nodefaults", "-display", "none", "-no-reboot", "-accel", "tcg",
            "-chardev", f"socket,id=shell,fd={shell_end.fileno()},logfile={share}/shell",
            "-chardev", f"socket,id=monitor,fd={monitor_end.fileno()}", "-mon", "monitor",
            *(word for port in ports for word in ("-chardev", f"pty,id={port}")),
        ], stdout=subprocess.PIPE, text=True, pass_fds=[shell_end.fileno(), monitor_end.fileno()])
        shell_end.close()
        monitor_end.close()
        self.share = share
        self.ports = {}
        self.held = {}
        for _ in ports:
            announcement = self.process.stdout.readline()
            path, label = re.search(r"(/dev/\S+) \(label (\w+)", announcement).groups()
            self.ports[label] = path
            # QEMU stops listening for a second whenever nobody has the port open.
            self.held[label] = os.open(path, os.O_RDWR | os.O_NOCTTY)
            tty.setraw(self.held[label])

    def last_words(self):
        return (self.share / self.console).read_text(errors="replace")[-2000:]

    def read_until(self, pattern, timeout):
        data = b""
        while not re.search(pattern, data):
            ready = select.select([self.shell], [], [], timeout)[0]
            piece = ready and self.shell.recv(65536)
            assert piece, f"the guest is silent:\n{self.last_words()}"
            data += piece
        return data

    def await_boot(self):
        self.read_until(rb"# $", 300)
        self.shell.sendall(AGENT.encode())
        self.read_until(rb"ready42\n", 60)
        self.run("until systemctl is-active multi-user.target; do sleep 0.5; done")

    def attempt(self, script):
        """Returns the exit status and the output."""
        self.shell.sendall(base64.b64encode(script.encode()) + b"\n")
        output, status = self.read_until(rb" \d+\n", 300).split(b" ")
        return int(status), base64.b64decode(output).decode(errors="replace").strip()

    def run(self, script):
        status, output = self.attempt(script)
        assert status == 0, f"{script}\n{output}"
        return output

    def put(self, path, text):
        self.run(f"printf %s {shlex.quote(text)} >{path}")

    def tell_qemu(self, command):
        self.monitor.sendall(command.encode() + b"\n")

    def close(self):
        self.process.kill()
        self.process.communicate()
        for fd in self.held.values():
            os.close(fd)
        self.shell.close()
        self.monitor.close()


class Guest(Machine):
    """A PC. ttyS0 is the console, ttyS1 the Modbus port, and ttyS2 the shell."""

    console = "console"

    def __init__(self, release, share):
        self.release = release
        super().__init__([
            "qemu-system-x86_64", "-m", "768", "-kernel", CACHE / "kernel/bzImage", "-append",
            "root=/dev/vda rw console=ttyS0 quiet systemd.debug_shell=ttyS2 tsc=reliable",
            "-drive", f"file={CACHE}/guest-{release}/root.img,format=raw,if=virtio,snapshot=on",
            "-virtfs", f"local,path={SOURCE},mount_tag=source,security_model=none,readonly=on",
            "-virtfs", f"local,path={share},mount_tag=share,security_model=none",
            "-serial", f"file:{share}/console", "-serial", "chardev:bus",
            "-serial", "chardev:shell", "-device", "piix3-usb-uhci", "-device", "edu",
        ], ["bus", "usb"], share)

    def await_boot(self):
        super().await_boot()
        self.run("mount -t 9p -o trans=virtio,ro source /mnt")
        self.run("mount -t 9p -o trans=virtio share /srv")

    def put(self, path, text):
        (self.share / "parcel").write_text(text)
        self.run(f"cat /srv/parcel >{path}")
