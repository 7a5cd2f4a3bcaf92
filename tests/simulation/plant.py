"""Usage: plant.py BUILD-FOLDER

Shows that the simulation can fail. It plants one fault for each rule in a copy of the core's
source, and prints how many histories it takes to catch each.
"""
import json
import os
import re
import shlex
import subprocess
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import NamedTuple

CORE = Path(__file__).resolve().parents[2] / "src/core"
PROGRAM = "tests/simulation/simulate"
HISTORIES_MAX = 20000


class Fault(NamedTuple):
    rule: int
    story: str
    file: str
    right: str
    wrong: str


FAULTS = [
    Fault(1, "A write from before a trip may end it", "transaction.c",
          "transaction->trips == core->image.status.trips &&", ""),
    Fault(2, "Hardware out of reach forgets a refused safe value", "outcome.c",
          "        undo_keep_safe(core, channel);", ""),
    Fault(3, "A mask write reads before its turn", "transaction.c",
          "if (waited && !refresh_values", "if (false && !refresh_values"),
    Fault(4, "The outputs of a group are written one by one", "job_choice.c",
          "first->channel->group ? transaction", "false ? transaction"),
    Fault(5, "Samples get no time between writes", "job_choice.c",
          "(!item || now_ns < device->sampling_until_ns) && ", "!item && "),
    Fault(6, "A new scale moves the pin", "carry_over.c",
          "rescale(old, config, output->command)", "output->command"),
    Fault(7, "A ramp goes on from where it was before a fault", "job_result.c",
          "if (!isnan(io->found))", "if (false)"),
    Fault(8, "A stop gives up on an output and does not say so", "release.c",
          "set_lifecycle(core, channel, CHANNEL_ABANDONING);",
          "set_lifecycle(core, channel, "
          "core->stopping ? CHANNEL_CLOSING : CHANNEL_ABANDONING);"),
    Fault(9, "A refused write stays in the saved state", "transaction.c",
          "        persist_mark_dirty(core, DIRTY_REFUSED);", "        on_disk = false;"),
    Fault(9, "A trip is not saved", "channels.c", "persist_keep_safe_value(core, channel);", ";"),
    Fault(10, "An output counts as off before its hardware is", "graph.c",
          "output_worst_case(channel->output, config)",
          "output_setpoint(channel->output, config).value"),
    Fault(11, "An interlock leaves the old command to come back", "interlock.c",
          "output_claim_safety(output, config, CLAIM_INTERLOCK);",
          "output->claims |= 1U << CLAIM_INTERLOCK;"),
    Fault(12, "A control with no good value leaves its output on", "interlock.c",
          "output_claim_safety(output, config, CLAIM_NO_VALUE);", ""),
    Fault(13, "A pulse ends late", "pulses.c",
          "? item->done_ns : 0;", "? item->done_ns + 2 * NS_PER_S : 0;"),
    Fault(14, "A reload takes a variable back to its start value", "block_instances.c",
          "point_clamp(config, before)", "config->initial"),
]


def build_with(source: Path, right: str, wrong: str, program: Path, target: str,
               build: Path) -> None:
    """Links the faulty object ahead of the library, which then does not supply its own."""
    text = source.read_text()
    if text.count(right) != 1:
        sys.exit(f"The fault no longer fits {source}: {right}")
    copy = program.with_suffix(".c")
    copy.write_text(text.replace(right, wrong))

    compiling = next(entry["command"]
                     for entry in json.loads((build / "compile_commands.json").read_text())
                     if (build / entry["file"]).resolve() == source)
    flags = shlex.split(compiling.partition(" -MD ")[0])
    subprocess.run([*flags, "-w", "-c", copy, "-o", copy.with_suffix(".o")], cwd=build, check=True)

    commands = subprocess.check_output(["ninja", "-t", "commands", target], cwd=build, text=True)
    linking = shlex.split(commands.splitlines()[-1])
    at = linking.index(target)
    linking[at:at + 1] = [str(program), str(copy.with_suffix(".o"))]
    subprocess.run(linking, cwd=build, check=True)


def first_to_break(rule: int, program: Path) -> int | None:
    """A fault may break other rules too, and which of them shows first is chance."""
    seed = 0
    while seed < HISTORIES_MAX:
        run = subprocess.run([program, "--jobs", "1", "--first", str(seed + 1),
                              "--count", str(HISTORIES_MAX - seed)], capture_output=True, text=True)
        found = re.search(r"^Seed (\d+) breaks rule (\d+)", run.stdout, re.MULTILINE)
        if not found:
            break
        seed = int(found[1])
        if int(found[2]) == rule:
            return seed
    return None


def is_caught(fault: Fault, build: Path) -> bool:
    with tempfile.TemporaryDirectory() as folder:
        program = Path(folder) / "simulate"
        build_with(CORE / fault.file, fault.right, fault.wrong, program, PROGRAM, build)
        seed = first_to_break(fault.rule, program)
    verdict = f"caught by history {seed}" if seed else "NOT CAUGHT"
    print(f"Rule {fault.rule}: {fault.story}: {verdict}", flush=True)
    return seed is not None


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    with ThreadPoolExecutor(os.cpu_count()) as pool:
        verdicts = list(pool.map(lambda fault: is_caught(fault, Path(sys.argv[1])), FAULTS))
    sys.exit(0 if all(verdicts) else 1)
