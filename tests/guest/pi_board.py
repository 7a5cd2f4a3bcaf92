"""The emulated Pi's header, and the rtuio service on it."""

import re
from itertools import groupby

from board import DE, Board
from support.common import eventually

VOLTS_PER_COUNT = {"1-0048": 0.000125, "spi0.0": 3.3 / 1024}

# Registers of the BCM2837.
GPIO_SET, GPIO_CLEAR, GPIO_LEVEL = 0x3f20001c, 0x3f200028, 0x3f200034
UART_DATA, UART_CONTROL = 0x3f201000, 0x3f201030
CONTROL_RTS = 1 << 11


def rts_level(control):
    """The PL011's pin is nUARTRTS, the complement of the bit. QEMU has only the bit."""
    return int(not control & CONTROL_RTS)


class PiBoard(Board):
    def set_adc(self, channel, volts, device="1-0048"):
        # Over the old value and not after a truncation, so that a reader never finds it empty.
        count = round(volts / VOLTS_PER_COUNT[device])
        self.run(f"printf '%6d\\n' {count} 1<>/run/adc/{device}/in_voltage{channel}_raw")

    def pwm(self, channel):
        """(period, time high) in nanoseconds, as pwm-bcm2835 last accepted them."""
        line = re.search(rf"pwm-{channel} .*", self.run("cat /sys/kernel/debug/pwm"))[0]
        period, duty = map(int, re.search(r"period: (\d+) ns duty: (\d+) ns", line).groups())
        assert "polarity: normal" in line
        return period, duty if "enabled" in line else 0

    def duty(self, channel):
        period, high = self.pwm(channel)
        return high and high / period

    def level(self, pin):
        """Of "RTS", or of the GPIO that is DE."""
        if pin == "RTS":
            return rts_level(self.guest.peek(UART_CONTROL))
        return self.guest.peek(GPIO_LEVEL) >> DE & 1

    def around_a_reply(self, pin):
        """The levels that the pin goes through, from idle, with "data" where the UART sends."""
        events = [self.level(pin)]
        with self.guest.recording() as writes:
            assert self.master().read(0x10) == [0]
            # The reply can arrive before the pin falls.
            eventually(lambda: self.level(pin) == events[0])
        for address, value in writes:
            if address == UART_DATA:
                events.append("data")
            elif pin == "RTS" and address == UART_CONTROL:
                events.append(rts_level(value))
            elif pin != "RTS" and address in (GPIO_SET, GPIO_CLEAR) and value >> DE & 1:
                events.append(int(address == GPIO_SET))
        return [event for event, _ in groupby(events)]
