/* The timer blocks: on delay, off delay, and minimum on and off times. */
#include <math.h>

#include "logic/block.h"
#include "util/clock.h"
#include "util/str.h"

struct settings {
    struct formula input;
    struct formula first_s;
    struct formula second_s;
};

#define INPUT_KEY                                                                                  \
    {                                                                                              \
        KEY(struct settings, input, KEY_FORMULA), .required = true                                 \
    }
#define TIME_KEY(name, field) KEY_AS(name, struct settings, field, KEY_FORMULA), .max = 1e9

struct timer {
    bool is_initialised;
    bool is_on;
    bool had_input;
    int64_t since_ns; /* the last change of the input (a delay) or the output (minimum times) */
    int64_t until_ns;
    int64_t stopped_ns; /* when the daemon stopped, until the next evaluation; else 0 */
    int64_t doubt_ns;   /* of an off-delay: its time may have begun this long before `since_ns` */
};

/* Makes the output equal to the input once the time since `since_ns` has passed. */
static void follow_after(struct block_instance *instance, bool input, double wait_s, int64_t now_ns)
{
    struct timer *timer = instance->state;
    timer->until_ns = timer->since_ns + block_duration_ns(wait_s);
    if (now_ns >= timer->until_ns)
        timer->is_on = input;
    instance->again_ns = timer->is_on == input ? NEVER : timer->until_ns;
    block_set_value(instance, timer->is_on);
}

/* An input with no good value counts as false, and leaves the block with no good value. */
static void delay(struct block_instance *instance, const struct block_inputs *in,
                  bool delayed_state)
{
    struct timer *timer = instance->state;
    bool is_good = !isnan(in->inputs[0]) && !isnan(in->inputs[1]);
    bool input = is_good && in->inputs[0] != 0;
    if (input != timer->had_input)
        timer->since_ns = in->now_ns;
    timer->had_input = input;
    if (is_good) {
        follow_after(instance, input, input == delayed_state ? in->inputs[1] : 0, in->now_ns);
        return;
    }
    timer->is_on &= !delayed_state;
    block_set_value(instance, NAN);
}

static void delay_on(struct block_instance *instance, const struct block_inputs *in)
{
    struct timer *timer = instance->state;
    if (timer->stopped_ns)
        timer->since_ns += in->now_ns - timer->stopped_ns;
    timer->stopped_ns = 0;
    delay(instance, in, true);
}

/* A timer has no value until it is evaluated, so that a circle never shows the old one. */
static void note_stop(struct block_instance *instance, const struct block_gap *gap)
{
    struct timer *timer = instance->state;
    instance->value = NAN;
    if (!timer->stopped_ns)
        timer->stopped_ns = gap->began_ns;
}

/*
 * The time stands still in the gap. It starts again if the safe outputs may have broken it, or
 * if it is a wait before a start, such as a purge.
 */
static void resume_on_delay(struct block_instance *instance, const struct block_gap *gap)
{
    struct timer *timer = instance->state;
    if (gap->reads_output || gap->rise_may_start)
        *timer = (struct timer){0};
    note_stop(instance, gap);
}

static void delay_off(struct block_instance *instance, const struct block_inputs *in)
{
    struct timer *timer = instance->state;
    delay(instance, in, false);
    if (timer->had_input || !timer->is_on)
        timer->doubt_ns = 0;
    if (!timer->doubt_ns || !instance->is_good)
        return;
    if (in->now_ns < timer->until_ns - timer->doubt_ns)
        instance->again_ns = timer->until_ns - timer->doubt_ns;
    else
        block_set_value(instance, NAN);
}

/*
 * An input that was true may have ended at any time in the gap. The time counts from the end of the
 * gap that starts no output. If either would, the block has no good value while the two disagree.
 */
static void resume_off_delay(struct block_instance *instance, const struct block_gap *gap)
{
    struct timer *timer = instance->state;
    bool must_last = gap->fall_may_start || (gap->reads_output && !gap->rise_may_start);
    if (timer->had_input) {
        timer->since_ns = must_last ? gap->ended_ns : gap->began_ns;
        timer->doubt_ns = gap->rise_may_start ? timer->since_ns - gap->began_ns : 0;
    }
    timer->had_input = false;
    instance->value = NAN;
}

/* The first off time counts from the start, since the earlier state is unknown. */
static void keep_minimum_times(struct block_instance *instance, const struct block_inputs *in)
{
    struct timer *timer = instance->state;
    const double *inputs = in->inputs;
    /* A restart has stopped the machine, which must now have its off time if it needs one. */
    if (timer->stopped_ns && timer->is_on && inputs[2] != 0)
        *timer = (struct timer){0};
    timer->stopped_ns = 0;
    bool was_on = timer->is_on;
    if (!timer->is_initialised)
        timer->since_ns = in->now_ns;
    timer->is_initialised = true;
    if (isnan(inputs[0]) || isnan(inputs[1]) || isnan(inputs[2])) {
        timer->is_on = false;
        block_set_value(instance, NAN);
    } else {
        follow_after(instance, inputs[0] != 0, inputs[was_on ? 1 : 2], in->now_ns);
    }
    if (timer->is_on != was_on)
        timer->since_ns = in->now_ns;
}

/* A block that only keeps outputs off is a lockout, and no machine that the restart has stopped. */
static void resume_minimum_times(struct block_instance *instance, const struct block_gap *gap)
{
    if (gap->rise_may_start || !gap->fall_may_start)
        note_stop(instance, gap);
    instance->value = NAN;
}

static void describe(const struct block_instance *instance, int64_t now_ns, char *text, size_t size)
{
    const struct timer *timer = instance->state;
    if (instance->is_good && instance->again_ns != NEVER)
        str_append(text, size, "it goes %s in %.1f s", timer->is_on ? "off" : "on",
                   to_seconds(timer->until_ns - now_ns));
    else if (timer->doubt_ns && instance->again_ns != NEVER)
        str_append(text, size, "a restart hides when its input ended; it goes off in %.1f s",
                   to_seconds(timer->until_ns - now_ns));
}

static const struct key delay_keys[] = {
    INPUT_KEY, {TIME_KEY("delay_s", first_s), .required = true}, {0}};
static const struct key min_times_keys[] = {
    INPUT_KEY, {TIME_KEY("min_on_s", first_s)}, {TIME_KEY("min_off_s", second_s)}, {0}};

static const struct settings defaults = {.first_s = {.text = "0"}, .second_s = {.text = "0"}};

#define TIMER(adapter_name, its_keys, its_evaluate, its_resume, outlasts)                          \
    static const struct driver adapter_name##_driver = {                                           \
        .unit_range = true,                                                                        \
        .block = &(const struct block){.evaluate = (its_evaluate),                                 \
                                       .resume = (its_resume),                                     \
                                       .describe = describe,                                       \
                                       .waits_for_inputs = true,                                   \
                                       .delays = true,                                             \
                                       .outlasts_input = (outlasts),                               \
                                       .state_size = sizeof(struct timer)}};                       \
    const struct adapter adapter_name##_adapter = {.name = #adapter_name,                          \
                                                   .keys = (its_keys),                             \
                                                   .defaults = &defaults,                          \
                                                   .settings_size = sizeof defaults,               \
                                                   .driver = &adapter_name##_driver,               \
                                                   .configure = block_configure}

TIMER(on_delay, delay_keys, delay_on, resume_on_delay, false);
TIMER(off_delay, delay_keys, delay_off, resume_off_delay, true);
TIMER(min_times, min_times_keys, keep_minimum_times, resume_minimum_times, true);
