/* The model of the scan: takes one whole event in, works out each block once, and compares. */
#include <string.h>

#include "model.h"

#define FIRST_READING_NS (3 * NS_PER_S)
#define GRACE_NS NS_PER_S

struct model model;

void scan_model_start(void)
{
    model.write.is_open = false;
    model.failed_once = model.answered = 0;
    model.is_answer = true;
    model.grace_ns = world.now_ns + GRACE_NS;
    model.is_unattended = true;
    model.unsettled = ALL_OUTPUTS;
    memset(model.sides, 0, sizeof model.sides);
    for (int i = 0; i < program.count; i++)
        model.values[i] = AWAITED;
    for (int i = 0; i < INPUTS; i++)
        model.expires_ns[i] = world.now_ns + FIRST_READING_NS;
    EACH_OUTPUT(i)
        model.outputs[i] = (struct output_model){.is_starting = true,
                                                 .safe_may_stay = model.outputs[i].safe_may_stay,
                                                 .changed_ns = world.now_ns,
                                                 .confirmed = NAN,
                                                 .taken = NAN};
}

/* `value` is NAN if the read has failed. A sample's age counts from before the exchange. */
void scan_model_note_sample(int input, double value, int64_t began_ns)
{
    /* A first reading gets a second try. */
    if (model.values[input].is_awaited && isnan(value) && !(model.failed_once & bit(input))) {
        model.failed_once |= bit(input);
        return;
    }
    model.answered |= bit(input);
    bool is_change =
        is_good(model.values[input]) && !isnan(value) && value != model.values[input].number;
    model.sampled |= is_change ? bit(input) : 0;
    model.values[input] = good_value(value);
    model.expires_ns[input] = began_ns + STALE_MS * MS + 1;
}

void scan_model_feed(void)
{
    model.trip_ns = program.watchdog_ms ? world.now_ns + program.watchdog_ms * MS : NEVER;
    model.is_tripped = false;
}

void scan_model_note_reply(bool is_accepted)
{
    struct write *write = &model.write;
    write->is_open = false;
    model.is_answer = true;
    model.is_refusal = !is_accepted;
    model.accepted = is_accepted ? write->points : 0;
    model.is_unattended &= !is_accepted;
    count_if(is_accepted && __builtin_popcount(write->points) > 1, "a write sets several points");
    count_if(!is_accepted && write->points >> VARIABLES_AT, "a write to a block is refused");
    for (int i = VARIABLES_AT; i < program.count; i++) {
        if (model.accepted & bit(i))
            block_model_write(i, write->values[i]);
    }
    EACH_OUTPUT(i) {
        struct output_model *output = &model.outputs[i];
        if (!(write->points & bit(i)))
            continue;
        count_if(!is_accepted && output->taken == write->values[i] &&
                     output->taken != output->target,
                 "a write is refused after it has moved a pin");
        output->changed_ns = world.now_ns;
        output->safe_may_stay = !is_accepted && (output->safe_may_stay || write->values[i] == 0);
        if (is_accepted && write->values[i] != output->target)
            model.moved |= bit(i);
        if (is_accepted && output->taken == write->values[i])
            output->confirmed = output->taken;
        if (is_accepted)
            model.memories[i].state = write->values[i];
    }
}

/* A reload lets every result go round its circle at once. */
void scan_model_note_reload(void)
{
    model.grace_ns = world.now_ns + GRACE_NS;
    for (int i = BLOCKS_AT; i < program.count; i++) {
        model.memories[i].in_circle = model.memories[i].last_good;
        model.memories[i].passes_ns = NEVER;
    }
}

/*
 * A reload first brings the totals up to date, and no read shows what their readers make of that.
 * Nor does the model know what a reload makes of a result or a first reading that is yet to come.
 */
bool scan_model_can_follow_reload(void)
{
    unsigned running = 0;
    unsigned named = 0;
    for (int i = 0; i < program.count; i++) {
        if (value_seen_by(0, i).is_awaited)
            return false;
        running |= is_total(program.points[i].kind) && model.memories[i].rate != 0 ? bit(i) : 0;
        for (int key = 0; key < KEYS_MAX; key++)
            named |= program.points[i].keys[key].names;
    }
    count_if(running && !(running & named), "a reload comes while a total runs");
    return !(running & named) && model.answered == bit(INPUTS) - 1;
}

static void pass_time(void)
{
    for (int i = 0; i < INPUTS; i++) {
        if (world.now_ns < model.expires_ns[i]) {
            model_wake_by(model.expires_ns[i]);
            continue;
        }
        count_if(is_good(model.values[i]), "an input goes stale");
        count_if(model.values[i].is_awaited, "a first reading does not come");
        model.values[i] = NO_GOOD_VALUE;
    }
    if (world.now_ns >= model.trip_ns) {
        trace("the watchdog runs out");
        model.trip_ns = NEVER;
        model.is_tripped = model.is_unattended = true;
        EACH_OUTPUT(i)
            model.memories[i].state = 0;
    }
    model_wake_by(model.trip_ns);
}

static int64_t *passing_time_of(int place)
{
    return &model.memories[__builtin_ctz(program.points[place].circle)].passes_ns;
}

static void pass_round_circles(void)
{
    for (int i = program.count - 1; i >= BLOCKS_AT; i--) {
        struct memory *memory = &model.memories[i];
        if (!program.points[i].circle || world.now_ns < *passing_time_of(i))
            continue;
        count_if(memory->in_circle + memory->last_good == 1, "a change goes round a circle");
        memory->in_circle = memory->last_good;
        memory->passes_ns = NEVER;
    }
}

static void work_out(int place)
{
    const struct program_point *point = &program.points[place];
    struct memory *memory = &model.memories[place];
    changeover_work_out(place);
    if (is_good(model.values[place]))
        memory->last_good = model.values[place].number;
    if (!point->circle || !is_timer(point->kind)) {
        memory->in_circle = memory->last_good;
        return;
    }
    bool stands_still = model.values[place].is_awaited && world.now_ns < model.grace_ns;
    if (!is_good(model.values[place]) && !stands_still) {
        memory->last_good = NAN;
        memory->in_circle = circle_has_bad_input(point->circle) ? NAN : memory->in_circle;
    }
    int64_t *passes_ns = passing_time_of(place);
    if (!near(memory->in_circle, memory->last_good))
        *passes_ns = earlier(*passes_ns, world.now_ns + CIRCLE_NS);
    model_wake_by(*passes_ns);
}

static unsigned changed_probes(void)
{
    unsigned changed = 0;
    for (int i = 0; i < OUTPUTS; i++)
        changed |= near(model.read.probes[i], model.probes_before[i]) ? 0 : bit(OUTPUTS_AT + i);
    return changed;
}

/* A demand is checked against what a master has read, so not before its outputs are as read. */
static void work_out_all(bool has_final_outputs)
{
    bool skips_demand = !has_final_outputs && program.points[program.demand].reads & ALL_OUTPUTS;
    for (int i = 0; i < program.count; i++) {
        int place = program.order[i];
        if (place >= VARIABLES_AT && !(skips_demand && program.points[place].kind >= KIND_DEMAND))
            work_out(place);
    }
}

/* Whether the output's interlock would be true at once if the output had that value. */
bool scan_model_would_hold_itself(int place, double value)
{
    if (!(program_reads_of(place, INTERLOCK) & bit(place)))
        return false;
    struct model real = model;
    model.values[place] = good_value(value);
    model.sides[place].differ = false;
    work_out_all(false);
    struct value interlock = key_value(place, INTERLOCK, VIEW_NOW);
    model = real;
    /* A demand's model cannot tell what that would come to. */
    model.is_beyond |= program.demand && program_reads_of(place, INTERLOCK) & bit(program.demand);
    return !interlock.is_awaited && interlock.number != 0;
}

/*
 * A device's answer that confirms an output, and lets a write to blocks be accepted, is two events.
 * No read comes between them.
 */
bool scan_model_has_two_events(void)
{
    return model.accepted >> VARIABLES_AT && changed_probes() & ~model.moved;
}

/* The outputs whose target the event itself has set, before logic ran. */
static unsigned commanded_outputs(void)
{
    unsigned commanded = model.accepted | (model.is_refusal ? model.write.points : 0);
    EACH_OUTPUT(i) {
        if (!program.points[i].keys[CONTROL].count && !is_on(&model.memories[i]))
            commanded |= bit(i);
    }
    return commanded;
}

static int rule_over(int place)
{
    const struct program_point *point = &program.points[place];
    if (model.is_refusal)
        return RULE_REFUSED_WRITE;
    if (point->kind == KIND_INPUT || __builtin_popcount(model.sampled & point->reads) > 1)
        return RULE_WHOLE_EVENT;
    if (changeover_view_of(place) == VIEW_BEFORE)
        return RULE_WHOLE_EVENT;
    if (point->kind == KIND_VARIABLE)
        return RULE_VARIABLE;
    return point->circle ? RULE_CIRCLE : RULE_OF(point->kind);
}

static void judge_point(int place)
{
    double read = model.read.points[place];
    double value = value_seen_by(0, place).number;
    count_if(__builtin_popcount(model.sampled & program.points[place].reads) > 1,
             "one exchange changes several inputs of a block");
    require(near(read, value), rule_over(place), "%s reads %.9g, and not %.9g",
            program_name_of(place), read, value);
}

/* Call after each event, and at `model.due_ns`, with a fresh read in `model.read`. */
void scan_model_judge(void)
{
    model.due_ns = NEVER;
    pass_time();
    pass_round_circles();
    /* After any other event, an output is seen to change only because logic has acted. */
    if (!model.is_answer && changed_probes()) {
        changeover_follow(commanded_outputs());
        work_out_all(false);
    }
    memcpy(model.probes_before, model.read.probes, sizeof model.probes_before);
    outputs_follow_probes();
    changeover_follow(commanded_outputs());
    work_out_all(true);
    /* Logic may switch an output back, and then no block waits for that one any longer. */
    if (changeover_follow(ALL_OUTPUTS))
        work_out_all(true);
    if (model.is_beyond)
        return;
    outputs_judge();
    changeover_begin();
    outputs_judge_probes();
    for (int i = 0; i < program.count; i++) {
        if (program.points[program.order[i]].kind != KIND_OUTPUT)
            judge_point(program.order[i]);
    }
    state_model_judge();
    model.sampled = model.accepted = model.moved = 0;
    model.was_running = 0;
    EACH_OUTPUT(i)
        model.was_running |=
            model.outputs[i].target != 0 || model.outputs[i].taken != 0 ? bit(i) : 0;
    model.is_refusal = model.is_answer = false;
}
