"""Logic under the shipped unit, on real GPIO and PWM drivers, with no master."""

import pytest

from support.common import eventually

CONFIG = """
modbus = { address = 5; };
serial = { device = "/dev/serial0"; baud = 9600; parity = "none"; };
points = (
  { name = "door"; adapter = "gpio"; line = "GPIO4"; },
  { name = "power"; adapter = "variable"; initial = 2.5; },
  { name = "heater"; adapter = "pwm"; chip = "0-0040"; channel = 0; frequency = 1000;
    min = 0; max = 10; initial = 5; failsafe = 0; interlock = "door || power > 9"; },
  { name = "fan"; adapter = "pwm"; chip = "0-0040"; channel = 1; frequency = 1000;
    min = 0; max = 10; control = "power"; interlock = "door"; } );
"""


def test_a_gpio_input_interlocks_a_pwm_output(board):
    def duties():
        return pytest.approx([board.duty(0), board.duty(1)], abs=0.001)

    board.pull(4, False)
    board.start(CONFIG)
    eventually(lambda: duties() == [0.5, 0.25])
    board.pull(4, True)
    eventually(lambda: duties() == [0, 0])
    assert "held by" in board.run("rtuio status")
    board.pull(4, False)
    eventually(lambda: duties() == [0, 0.25])
    assert board.journal("-p warning") == ""
