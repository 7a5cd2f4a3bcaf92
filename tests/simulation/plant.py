"""Usage: plant.py BUILD-FOLDER

Shows that the simulation can fail. It plants faults for each rule and each block in a copy of the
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

SOURCES = Path(__file__).resolve().parents[2] / "src"
PROGRAM = "tests/simulation/simulate"
HISTORIES_MAX = 20000


class Fault(NamedTuple):
    rule: int
    story: str
    file: str
    right: str
    wrong: str


FAULTS = [
    Fault(1, "A write from before a trip may end it", "core/watchdog.c",
          "transaction->trips == core->image.status.trips &&", ""),
    Fault(2, "Hardware out of reach forgets a refused safe value", "core/outcome.c",
          "undo_keep_safe(core, channel);", ";"),
    Fault(3, "A mask write reads before its turn", "core/transaction.c",
          "transaction->has_waited && !refresh_values", "false && !refresh_values"),
    Fault(4, "The outputs of a group are written one by one", "core/job_choice.c",
          "schedule_next_in_group(first->channel, channel)", "channel ? NULL : first->channel"),
    Fault(5, "Samples get no time between writes", "core/job_choice.c",
          "now_ns < device->sampling_until_ns", "false"),
    Fault(6, "A new scale moves the pin", "core/carry_over.c",
          "rescale(old, config, output->command)", "output->command"),
    Fault(7, "A ramp goes on from where it was before a fault", "core/job_result.c",
          "!isnan(io->found)", "false"),
    Fault(8, "An output is given up, and nobody is told", "core/release.c",
          "? CHANNEL_ABANDONED :", "? CHANNEL_CLOSED :"),
    Fault(9, "A refused write stays in the saved state", "core/transaction.c",
          "persist_mark_dirty(core, DIRTY_REFUSED);", ";"),
    Fault(9, "A trip is not saved", "core/channels.c",
          "persist_keep_safe_value(core, channel);", ";"),
    Fault(9, "A latch that logic sets is not saved", "logic/bistables.c",
          "instance->wants_saving = true;", ""),
    Fault(9, "A latch saves its other key while the winner may be true", "logic/bistables.c",
          "winner == 0 && loser == 1", "loser == 1"),
    Fault(10, "An output counts as off before its hardware is", "core/logic_inputs.c",
          "logic_input_of_output(channel, output->confirmed)",
          "(struct logic_value){output_setpoint(output, config_of_channel(channel)).value}"),
    Fault(11, "An interlock leaves the old command to come back", "core/output_logic.c",
          "output_claim_safety(output, config, CLAIM_INTERLOCK);",
          "output->claims |= 1U << CLAIM_INTERLOCK;"),
    Fault(17, "An output starts although that makes its interlock true", "core/output_logic.c",
          "(is_held && would_hold_itself(core, channel, now_ns))", "false"),
    Fault(12, "A control with no good value leaves its output on", "core/output_logic.c",
          "output_claim_safety(output, config, CLAIM_NO_VALUE);", ""),
    Fault(13, "A pulse ends late", "core/pulses.c",
          "? item->done_ns : 0;", "? item->done_ns + 2 * NS_PER_S : 0;"),
    Fault(14, "A reload takes a variable back to its start value", "core/blocks.c",
          "point_clamp(config, old->value)", "config->initial"),
    Fault(15, "Logic runs after each point of an exchange", "core/job_reads.c",
          "release_check_done(core, channel, now_ns);",
          "release_check_done(core, channel, now_ns); core_scan(core, now_ns);"),
    Fault(15, "A block takes a mix of outputs", "logic/inputs.c",
          "if (waits)", "if (waits && node->is_output)"),
    Fault(12, "A control takes a mix of outputs", "logic/inputs.c",
          "if (waits)", "if (waits && !node->is_output)"),
    Fault(15, "A mix gets through a calc", "logic/evaluation.c",
          "inputs.changeover && !result->is_pending", "false"),
    Fault(15, "A mix gets through a timer", "logic/evaluation.c",
          "if (inputs.changeover)", "if (inputs.changeover && !block->waits_for_inputs)"),
    Fault(15, "Only a block's first key waits", "logic/inputs.c",
          "memcpy(inputs->now, before, size);", "inputs->now[0] = before[0];"),
    Fault(18, "A single output is seen only with those that were switched with it",
          "logic/inputs.c", "!are_same(node, inputs->now, after)", "true"),
    Fault(16, "A write is tried on the logic that runs", "core/dry_run.c",
          "logic_copy(copy, core->logic);", "logic_copy(copy, core->logic); copy = core->logic;"),
    Fault(16, "Logic sees a write before it is accepted", "core/output.c",
          "output->may_be_unaccepted |= !isnan(output->proposal);", ""),
    Fault(17, "A trip shows logic one output before another", "core/changeover.c",
          "&& is_switching)", "&& is_switching && !core->image.status.tripped)"),
    Fault(17, "A restart gives a running machine no off time", "logic/timers.c",
          "timer->is_on && inputs[2] != 0", "false"),
    Fault(17, "A latch whose saved state is lost counts as clear", "logic/bistables.c",
          "instance->is_lost &= !acts;", "instance->is_lost = false;"),
    Fault(18, "An output that has failed keeps its value for logic", "core/logic_inputs.c",
          "if (!reading.usable)", "if (!reading.usable && !is_output(channel))"),
    Fault(19, "A result takes twice as long to go round a circle", "logic/circles.c",
          "+ LOGIC_SCAN_NS", "+ 2 * LOGIC_SCAN_NS"),
    Fault(19, "A bad input leaves a circle's other timers running", "logic/circles.c",
          "lack.is_bad |= reads_bad_point(logic, *point);", ";"),
    Fault(20, "A calc keeps its value when it has no good one", "logic/evaluation.c",
          "if (inputs.changeover && !result",
          "if (isnan(result->value) && !result->is_pending)"
          " result->value = logic->values[point].value; if (inputs.changeover && !result"),
    Fault(21, "A bad input does not restart an on-delay", "logic/timers.c",
          "timer->is_on &= !delayed_state;", ""),
    Fault(22, "An off-delay stands still while rtuio does not run", "logic/timers.c",
          "must_last ? gap->ended_ns : gap->began_ns", "gap->ended_ns"),
    Fault(22, "An off-delay that keeps an output off counts from a hang", "logic/timers.c",
          "must_last ? gap->ended_ns : gap->began_ns", "gap->began_ns"),
    Fault(21, "A restart skips the wait before a start", "logic/timers.c",
          "gap->reads_output || gap->rise_may_start", "gap->reads_output"),
    Fault(23, "The minimum times are swapped", "logic/timers.c",
          "was_on ? 1 : 2", "was_on ? 2 : 1"),
    Fault(24, "On wins where a hysteresis's thresholds cross", "logic/bistables.c",
          "past_off <= 0 && (past_on > 0 ||", "past_on > 0 || (past_off <= 0 &&"),
    Fault(25, "Set wins in a latch where reset should", "logic/bistables.c",
          "->wins == SET_WINS", "->wins != UNSET"),
    Fault(26, "A totaliser takes its new rate for the time before", "logic/totals.c",
          "total->per_s * to_seconds", "per_s * to_seconds"),
    Fault(27, "An hours counter runs on through a restart", "logic/totals.c",
          "NAN, gap->began_ns", "NAN, gap->ended_ns"),
    Fault(28, "A PID's integral winds up", "logic/pid.c",
          "fmin(fmax(pid->integral + step, bottom), top)", "pid->integral + step"),
    Fault(29, "The peak demand is not kept", "logic/demand.c",
          "peak->value = ended;", ""),
    Fault(29, "A load that draws less than its size shows as an export", "logic/demand.c",
          "running, controller->lowest_power)", "running, -INFINITY)"),
    Fault(30, "A load does not keep its off time", "logic/shedding.c",
          "? settings->min_off_s", "? 0"),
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
        build_with(SOURCES / fault.file, fault.right, fault.wrong, program, PROGRAM, build)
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
