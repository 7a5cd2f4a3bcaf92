"""How soon logic acts, and what it costs the bus."""

import statistics
import subprocess

from harness import SIM_ROW, TOOLS, Bench, Trial, percentile, report, sim_points


def chain_times(bench: Bench, expressions: int) -> list[list[float]]:
    """The microseconds until logic is done, and until the output's driver is called."""
    output = subprocess.check_output(
        [TOOLS / "logic_timing", str(expressions), str(50 * bench.rounds)])
    rows = [[int(word) / 1000 for word in line.split()] for line in output.splitlines()]
    return [list(column) for column in zip(*rows)]


def module_with(expressions: int) -> str:
    """Every one of them changes 100 times a second."""
    calcs = "".join(f', {{ name = "c{i}"; adapter = "calc"; expression = "fast * 2 + {i}"; }}'
                    for i in range(expressions))
    return (f'points = ( {sim_points(125)}, {{ name = "fast"; adapter = "sim"; wave = "sine";'
            f" min = 0; max = 1; period_ms = 10; }} {calcs} ); registers = ( {SIM_ROW} );")


def logic(bench: Bench) -> None:
    driven = chain_times(bench, 3)[1]
    report("From a changed input to the output's driver", f"{statistics.median(driven):.0f} us",
           f"through 3 expressions; 99th percentile {percentile(driven, 0.99):.0f} us")
    each_ns = [1000 * statistics.median(chain_times(bench, count)[0]) / count
               for count in (100, 1000, 10000)]
    report("An expression, in a chain of 10,000", f"{each_ns[2]:.0f} ns",
           f"in one of 1,000 {each_ns[1]:.0f} ns, and of 100 {each_ns[0]:.0f} ns")
    idle, busy = bench.in_turns([Trial("rtuio", module=module_with(n)) for n in (0, 1000)], 400)
    report("Median reply while 1,000 expressions run",
           f"{statistics.median(busy) / statistics.median(idle):.2f} x without them",
           f"99th percentile {percentile(busy, 0.99) / percentile(idle, 0.99):.2f} x: "
           f"{percentile(busy, 0.99):.0f} us and {percentile(idle, 0.99):.0f} us")
