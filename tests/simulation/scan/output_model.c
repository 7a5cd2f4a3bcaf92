/*
 * The model of outputs: what logic sees of each, and the target that logic gives it. The manual
 * leaves the moment of a confirmation to the devices, so the model takes it from the probes, and
 * allows only what the pins and the replies justify.
 */
#include "model.h"

/* A healthy device has taken a new target within this. */
#define PROMPT_NS (250 * MS)

static struct value probe_of(int place)
{
    double probe = model.read.probes[place - OUTPUTS_AT];
    return isnan(probe) ? AWAITED : probe == PROBE_BAD ? NO_GOOD_VALUE : good_value(probe);
}

static bool is_being_requested(int place)
{
    return model.write.is_open && model.write.points & bit(place);
}

static bool is_at_target(int place)
{
    const struct output_model *output = &model.outputs[place];
    return output->taken == output->target && !output->is_being_sent && !is_being_requested(place);
}

/* The rule that the probe's change breaks, or 0. */
static int judge_change(int place)
{
    const struct output_model *output = &model.outputs[place];
    struct value seen = model.values[place];
    struct value probe = probe_of(place);
    if (probe.is_awaited)
        return seen.is_awaited ? 0 : RULE_CONFIRMED;
    if (!is_good(probe))
        return !is_good(seen) || output->has_failed ? 0 : RULE_CONFIRMED;
    if (output->has_failed)
        return RULE_CONFIRMED;
    if (probe.number == seen.number)
        return 0;
    bool is_refused_safe = output->safe_may_stay && probe.number == 0 && output->taken == 0;
    if (probe.number != output->confirmed && !is_refused_safe)
        return probe.number == output->taken ? RULE_REFUSED_WRITE : RULE_CONFIRMED;
    return 0;
}

/* The model does not take a change that breaks a rule, so what comes of it shows as a fault too. */
void outputs_follow_probes(void)
{
    EACH_OUTPUT(place) {
        struct output_model *output = &model.outputs[place];
        if (near(output->taken, model.read.points[place]))
            output->confirmed = output->taken;
        output->broken_rule = judge_change(place);
        if (!output->broken_rule)
            model.values[place] = probe_of(place);
    }
}

/* Whether an interlock may hold for a value that some output's hardware may have, or is to get. */
static bool reads_unsettled_output(int place, unsigned unsettled)
{
    /* It looks ahead in the same way to a result that has yet to go round a circle. */
    for (int i = BLOCKS_AT; i < program.count; i++)
        unsettled |= near(model.memories[i].in_circle, model.memories[i].last_good) ? 0 : bit(i);
    /* Its stop shows a safe value that is being written, which may at once undo the cause. */
    if (is_being_requested(place) && model.write.values[place] == 0 &&
        model.outputs[place].taken == 0) {
        EACH_OUTPUT(other)
            unsettled |= program_reads_of(other, CONTROL) & bit(place) ? bit(other) : 0;
    }
    return program_reads_of(place, INTERLOCK) & unsettled;
}

static unsigned find_unsettled(void)
{
    unsigned unsettled = 0;
    EACH_OUTPUT(place) {
        double seen = model.values[place].number;
        if (!is_at_target(place) || seen != model.outputs[place].target ||
            seen != model.read.points[place])
            unsettled |= bit(place);
    }
    return unsettled;
}

/* A calc can be true whatever its awaited points are, and that is the interlock's first result. */
static bool names_calc(int place)
{
    unsigned names = program.points[place].keys[INTERLOCK].names;
    return names && program.points[__builtin_ctz(names)].kind == KIND_CALC;
}

/* The target that the output must have. Where it may also be safe, a master's read decides. */
static double target_of(int place, unsigned unsettled)
{
    struct output_model *output = &model.outputs[place];
    double *command = &model.memories[place].state;
    struct value interlock = key_value(place, INTERLOCK, VIEW_NOW);
    struct value control = key_value(place, CONTROL, changeover_view_of(place));
    bool is_safe = model.read.points[place] == 0;
    bool must_hold = !is_good(interlock) || is_true(interlock);
    bool may_hold = is_safe && reads_unsettled_output(place, unsettled);
    /* A key can lose its result again, by naming a point that is bad and one that is awaited. */
    if (!is_safe && world.now_ns < model.grace_ns &&
        (interlock.is_awaited || (control.is_awaited && !must_hold))) {
        model_wake_by(model.grace_ns);
        return output->target;
    }
    output->is_starting &= !program.points[place].keys[CONTROL].count;
    if (program.points[place].keys[CONTROL].count)
        return must_hold || may_hold || !is_good(control)
                   ? 0
                   : fmin(fmax(control.number, 0), VALUE_MAX);

    count_if(output->is_starting && *command != 0 && must_hold && !interlock.is_awaited,
             "an interlock's first result takes a start value away");
    count_if(output->target != 0 && must_hold, "an interlock stops an output");
    /* The start value may wait for other outputs to settle, and for a write to end. */
    bool may_wait = may_hold || (is_safe && is_being_requested(place));
    if (output->is_starting && (interlock.is_awaited || may_wait)) {
        output->safe_may_stay |= interlock.is_awaited ? names_calc(place) : may_hold || must_hold;
        return 0;
    }
    bool holds_itself = output->is_starting && *command != 0 && !must_hold &&
                        !(model.accepted & bit(place)) &&
                        scan_model_would_hold_itself(place, *command);
    count_if(holds_itself, "a start value would make its own interlock true");
    if (model.is_beyond)
        return model.read.points[place];
    output->is_starting = false;
    if (must_hold || holds_itself || may_hold || (is_safe && output->safe_may_stay))
        *command = 0;
    return *command;
}

static int rule_over_target(int place, double target)
{
    if (target == 0 && model.is_unattended)
        return RULE_NO_SELF_START;
    return program.points[place].keys[CONTROL].count ? RULE_CONTROL : RULE_INTERLOCK;
}

void outputs_judge(void)
{
    unsigned before = model.unsettled;
    model.unsettled = find_unsettled();
    EACH_OUTPUT(place) {
        struct output_model *output = &model.outputs[place];
        double target = target_of(place, before | model.unsettled);
        double read = model.read.points[place];
        require(near(read, target), rule_over_target(place, target), "%s reads %g, and not %g",
                program_name_of(place), read, target);
        if (read == output->target)
            continue;
        output->target = read;
        output->changed_ns = world.now_ns;
    }
}

void outputs_judge_probes(void)
{
    EACH_OUTPUT(place) {
        struct output_model *output = &model.outputs[place];
        const struct hardware *hardware = &world.devices[program.points[place].device].hardware;
        const char *name = program_name_of(place);
        struct value probe = probe_of(place);
        require(!output->broken_rule, output->broken_rule, "logic sees %s as %g, and not %g", name,
                probe.number, model.values[place].number);
        require(!(model.moved & bit(place)) || !is_good(probe) ||
                    probe.number == model.write.values[place],
                RULE_WHOLE_EVENT, "a write is accepted, and logic sees %s as %g", name,
                probe.number);
        bool awaits_logic = output->is_starting ||
                            key_value(place, INTERLOCK, VIEW_NOW).is_awaited ||
                            key_value(place, CONTROL, VIEW_NOW).is_awaited;
        require(!is_at_target(place) || (probe.is_awaited && awaits_logic) ||
                    probe.number == output->target,
                RULE_CONFIRMED, "%s is confirmed, and logic sees it as %g", name, probe.number);
        require(output->taken == output->target || is_being_requested(place) ||
                    hardware->healthy_ns > world.now_ns - RECOVERY_NS ||
                    output->changed_ns > world.now_ns - PROMPT_NS,
                2, "the pin of %s stays at %g", name, output->taken);
    }
}

void output_judge_sending(int place, double value)
{
    struct output_model *output = &model.outputs[place];
    bool is_requested = is_being_requested(place) && near(value, model.write.values[place]);
    output->is_being_sent = true;
    output->is_sending_target = near(value, output->target);
    require(is_requested || output->is_sending_target,
            value != 0 && model.is_unattended ? RULE_NO_SELF_START : 2,
            "%s is sent %g, which nobody wants", program_name_of(place), value);
}

/* `level` is what the pin has, or NAN if the call has failed. */
void output_note_answer(int place, double level)
{
    struct output_model *output = &model.outputs[place];
    if (output->is_being_sent && output->is_sending_target)
        output->confirmed = level;
    model.is_answer = true;
    output->has_failed = isnan(level) || (output->has_failed && !output->is_being_sent);
    output->taken = output->has_failed ? NAN : level;
    output->is_being_sent = false;
}
