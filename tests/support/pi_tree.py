"""The part of a Raspberry Pi's /sys and /dev that rtuio looks at, as plain files."""

import shlex
import struct
from pathlib import Path

from support.daemon import RTUIO

ALT0, ALT3, ALT5 = 4, 7, 2

# The processor; the PWM chips by their number, with the header's first; the header's UART.
MODELS = {
    "Zero 2": ("bcm2837", {0: "3f20c000.pwm"}, "3f201000.serial"),
    "Pi 4, Linux 6.6": ("bcm2711", {0: "fe20c000.pwm"}, "fe201000.serial"),
    "Pi 4, Linux 6.12": ("bcm2711", {1: "fe20c000.pwm", 0: "fe20c800.pwm"}, "fe201000.serial"),
    "Pi 5, Linux 6.6": ("bcm2712", {2: "1f00098000.pwm", 0: "107d517a80.pwm", 6: "1f0009c000.pwm"},
                        "1f00030000.serial"),
    "Pi 5, Linux 6.12": ("bcm2712", {0: "1f00098000.pwm", 1: "1f0009c000.pwm"},
                         "1f00030000.serial"),
}


def cells(*numbers):
    return struct.pack(f">{len(numbers)}I", *numbers)


class PiTree:
    """As it is with the lines of the walk-through in config.txt."""

    def __init__(self, folder, model, port):
        self.folder, self.port = folder, port
        self.sys = folder / "sys"
        self.tree = self.sys / "firmware/devicetree/base"
        processor, self.chips, self.uart = MODELS[model]
        self.is_pi5 = processor == "bcm2712"
        self.pins = "axi/pcie@120000/rp1/gpio@d0000" if self.is_pi5 else "soc/gpio@7e200000"
        self.header_chip = next(iter(self.chips.values()))
        self.ttys = []
        self.put(self.tree / "compatible", f"raspberrypi,board\0brcm,{processor}\0")
        for number, name in self.chips.items():
            self.add_pwm(number, name)
        self.route(self.header_chip, {18: ALT5, 19: ALT5})
        self.add_uart("ttyAMA0", self.uart, "6.12" in model)
        if self.is_pi5:
            self.add_uart("ttyAMA10", "107d001000.serial", "6.12" in model)
            self.route_by_name(self.uart, "uart0", [14, 15])

    def put(self, path, content):
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content if isinstance(content, bytes) else content.encode())

    def link(self, path, target):
        target.mkdir(parents=True, exist_ok=True)
        path.parent.mkdir(parents=True, exist_ok=True)
        path.symlink_to(Path("/sys") / target.relative_to(self.sys))

    def node(self, device):
        return self.tree / "soc" / device

    def add_device(self, name, driver):
        device = self.sys / "devices/platform" / name
        self.link(device / "of_node", self.node(name))
        self.link(device / "driver", self.sys / "bus/platform/drivers" / driver)
        return device

    def add_pwm(self, number, name):
        device = self.add_device(name, "rpi-pwm" if self.is_pi5 else "bcm2835-pwm")
        chip = device / f"pwm/pwmchip{number}"
        count = 4 if name.startswith("1f") else 2
        self.link(self.sys / f"class/pwm/pwmchip{number}", chip)
        self.link(chip / "device", device)
        self.put(chip / "npwm", f"{count}\n")
        self.put(chip / "export", "")
        for channel in range(count):
            for file, text in dict(period="0", duty_cycle="0", enable="0",
                                   polarity="normal").items():
                self.put(chip / f"pwm{channel}" / file, text + "\n")

    def add_uart(self, tty, name, has_serial_core):
        device = self.add_device(name, "pl011-axi" if name.startswith("1f") else "uart-pl011")
        if has_serial_core:
            device = device / f"{name}:0/{name}:0.0"
            self.link(device / "driver", self.sys / "bus/serial-base/drivers/port")
        self.link(self.sys / "class/tty" / tty, device / "tty" / tty)
        self.link(device / "tty" / tty / "device", device)
        self.put(device / "tty" / tty / "type", "32\n")
        self.ttys.append(tty)

    def add_adc(self, name, driver, scale, counts):
        """`counts` is by channel, in the order in which the files are made."""
        number = len(list(self.sys.glob("bus/iio/devices/*")))
        device = self.sys / "devices/platform/bus" / name / f"iio:device{number}"
        self.link(self.sys / f"bus/iio/devices/iio:device{number}", device)
        self.put(device / "name", driver + "\n")
        for channel, count in counts.items():
            self.put(device / f"in_voltage{channel}_raw", f"{count}\n")
            self.put(device / f"in_voltage{channel}_scale", f"{scale}\n")
        return device

    def claim(self, device):
        handle = 1 + sorted([*self.chips.values(), self.uart]).index(device)
        group = self.tree / self.pins / f"pins{handle}"
        self.put(group / "phandle", cells(handle))
        self.put(self.node(device) / "pinctrl-0", cells(handle))
        return group

    def route(self, device, functions):
        group = self.claim(device)
        self.put(group / "brcm,pins", cells(*functions))
        self.put(group / "brcm,function", cells(*functions.values()))

    def route_by_name(self, device, function, pins):
        for pin in pins:
            self.put(self.claim(device) / f"pin{pin}/pins", f"gpio{pin}\0")
            self.put(self.claim(device) / f"pin{pin}/function", function + "\0")

    def running(self):
        """The duty of each channel that is on, by its chip and number."""
        return {(enable.parents[3].name, int(enable.parent.name[3:])):
                int((enable.parent / "duty_cycle").read_text()) / 128000
                for enable in self.sys.glob("devices/platform/*/pwm/*/pwm?/enable")
                if enable.read_text().strip() == "1"}

    def program(self):
        """A command for rtuio that sees this board in place of the machine."""
        dev, boot = self.folder / "dev", self.folder / "boot"
        for folder in dev / "shm", dev / "pts", boot:
            folder.mkdir(parents=True, exist_ok=True)
        mounts = [("/dev/shm", dev / "shm"), ("/dev/pts", dev / "pts"), ("/dev/null", dev / "null")]
        mounts += [(self.port.resolve(), dev / tty) for tty in self.ttys]
        for _, node in mounts[2:]:
            node.touch()
        if not (dev / "serial0").is_symlink() and self.ttys:
            (dev / "serial0").symlink_to(self.ttys[-1])
        mounts += [(self.sys, "/sys"), (boot, "/boot"), (dev, "/dev")]
        script = "".join(shlex.join(["mount", "-n", "--rbind", str(source), str(target)]) + "; "
                         for source, target in mounts)
        return ["unshare", "--map-root-user", "--mount", "sh", "-ec", script + 'exec "$@"', "sh",
                RTUIO]
