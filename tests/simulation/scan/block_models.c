/* The models of the blocks that are 0 or 1. Each works whether or not its keys have good values. */
#include "model.h"

/* Whether so long has passed since the block's time began. If not, the model wakes then. */
static bool has_lasted(const struct memory *memory, struct value time_s)
{
    if (!is_good(time_s))
        return false;
    int64_t end_ns = memory->since_ns + llround(time_s.number * NS_PER_S);
    if (world.now_ns < end_ns)
        model_wake_by(end_ns);
    return world.now_ns >= end_ns;
}

static void on_delay(struct memory *memory, bool input, struct value delay_s)
{
    count_if(memory->was_true && !input && !is_on(memory), "an on-delay is cut short");
    if (input && !memory->was_true)
        memory->since_ns = world.now_ns;
    memory->was_true = input;
    memory->state = input && (is_on(memory) || has_lasted(memory, delay_s));
    count_if(is_on(memory) && delay_s.number > 0, "an on-delay runs out");
}

static void off_delay(struct memory *memory, bool input, struct value delay_s)
{
    count_if(input && !memory->was_true && is_on(memory), "an off-delay is cut short");
    if (!input && memory->was_true)
        memory->since_ns = world.now_ns;
    memory->was_true = input;
    memory->state = input || (is_on(memory) && !has_lasted(memory, delay_s));
}

/* Whether an off-delay would have run out, had its input ended at the beginning of a restart. */
static bool is_in_doubt(struct memory *memory, struct value delay_s)
{
    if (memory->was_true || !is_on(memory))
        memory->doubt_ns = 0;
    struct memory earliest = {.since_ns = memory->since_ns - memory->doubt_ns};
    return memory->doubt_ns && has_lasted(&earliest, delay_s);
}

static void min_times(struct memory *memory, const struct value keys[KEYS_MAX], bool are_good)
{
    if (!are_good && is_on(memory)) {
        memory->state = 0;
        memory->since_ns = world.now_ns;
    }
    if (!are_good || is_true(keys[0]) == is_on(memory))
        return;
    bool may_switch = has_lasted(memory, keys[is_on(memory) ? 1 : 2]);
    count_if(!may_switch && is_on(memory), "min_times stays on");
    count_if(!may_switch && !is_on(memory), "min_times stays off");
    if (may_switch) {
        memory->state = !is_on(memory);
        memory->since_ns = world.now_ns;
    }
}

static void hysteresis(struct memory *memory, const struct value keys[KEYS_MAX], bool cools)
{
    double input = keys[0].number;
    bool on = cools ? input > keys[1].number : input < keys[1].number;
    bool off = cools ? input < keys[2].number : input > keys[2].number;
    count_if(on && off, "the thresholds of a hysteresis cross");
    count_if(!on && !off && is_on(memory), "a hysteresis stays on between its thresholds");
    memory->state = !off && (on || is_on(memory));
}

static void latch(int place, enum view view, bool are_good)
{
    struct memory *memory = &model.memories[place];
    bool reset_wins = program.points[place].is_reversed;
    enum truth winner = key_truth(place, reset_wins ? RESET : SET, view);
    enum truth loser = key_truth(place, reset_wins ? SET : RESET, view);
    double before = memory->state;
    memory->is_lost &= winner == MAYBE_TRUE || (winner == SURELY_FALSE && loser != SURELY_TRUE);
    if (winner == SURELY_TRUE)
        memory->state = !reset_wins;
    else if (winner == SURELY_FALSE && loser == SURELY_TRUE)
        memory->state = reset_wins;
    count_if(winner == SURELY_TRUE && loser == SURELY_TRUE, "both keys of a latch are true");
    count_if(winner == MAYBE_TRUE && loser == SURELY_TRUE, "a latch's winner may be true");
    count_if(!are_good && memory->state != before, "a latch acts beside a bad point");
}

/* A timer's keys have their first result since a start. */
static void begin_timing(struct memory *memory, enum kind kind, const struct value keys[KEYS_MAX])
{
    bool needs_off_time = kind == KIND_MIN_TIMES && is_on(memory) && keys[2].number != 0;
    if (!memory->has_begun || needs_off_time) {
        memory->state = 0;
        memory->since_ns = world.now_ns;
    } else if (kind == KIND_ON_DELAY) {
        memory->since_ns += world.now_ns - memory->ended_ns;
    }
    memory->has_begun = true;
    memory->ended_ns = 0;
}

struct value block_model(int place, enum view view)
{
    const struct program_point *point = &program.points[place];
    struct memory *memory = &model.memories[place];
    struct value keys[KEYS_MAX];
    struct value lack = good_value(0);
    for (int i = 0; i < KEYS_MAX; i++) {
        keys[i] = key_value(place, i, view);
        lack = is_good(keys[i]) || lack.is_awaited ? lack : keys[i];
    }
    bool are_good = is_good(lack);
    struct value result = good_value(0);
    if (is_timer(point->kind) && lack.is_awaited && world.now_ns < model.grace_ns) {
        model_wake_by(model.grace_ns);
        return lack;
    }
    if (is_timer(point->kind) && (!memory->has_begun || memory->ended_ns))
        begin_timing(memory, point->kind, keys);
    switch (point->kind) {
    case KIND_CALC:
        return keys[0];
    case KIND_ON_DELAY:
        on_delay(memory, are_good && is_true(keys[0]), keys[1]);
        break;
    case KIND_OFF_DELAY:
        /* The time counts through a bad input, against the delay that it has when that is over. */
        off_delay(memory, are_good && is_true(keys[0]), are_good ? keys[1] : lack);
        if (is_in_doubt(memory, are_good ? keys[1] : lack)) {
            memory->last_good = 1; /* for its circle, which must have a value */
            return NO_GOOD_VALUE;
        }
        break;
    case KIND_MIN_TIMES:
        min_times(memory, keys, are_good);
        break;
    case KIND_HYSTERESIS:
        if (are_good)
            hysteresis(memory, keys, point->is_reversed);
        break;
    case KIND_LATCH:
        latch(place, view, are_good);
        break;
    case KIND_TOTALISER:
    case KIND_HOURS:
        result = total_model(place, keys[0]);
        break;
    case KIND_PID:
        result = pid_model(place, keys);
        break;
    case KIND_DEMAND:
        return demand_model(place, keys);
    case KIND_LOAD:
        return load_model(place);
    default:
        break;
    }
    memory->is_running = are_good;
    if (!are_good)
        return lack;
    return memory->is_lost            ? NO_GOOD_VALUE
           : point->kind > KIND_LATCH ? result
                                      : good_value(memory->state);
}

/* The keys of a latch act on what the write leaves, so 0 does not clear one whose `set` is true. */
void block_model_write(int place, double value)
{
    struct memory *memory = &model.memories[place];
    if (is_total(program.points[place].kind))
        memory->since_ns = world.now_ns;
    memory->state = value;
    memory->is_written = true;
    memory->is_lost = false;
}
