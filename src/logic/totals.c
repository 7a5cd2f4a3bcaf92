/* Blocks that add up over time: the totaliser and the hours counter. */
#include <math.h>

#include "logic/block.h"
#include "util/clock.h"

#define S_PER_HOUR 3600

/* A total that logic reads may end a batch, which overshoots by up to one step. */
#define READ_STEP_NS (50 * NS_PER_MS)

struct settings {
    struct formula input;
    int per;
};

static const double seconds_per[] = {1, 60, S_PER_HOUR, 24 * S_PER_HOUR};

static const struct key totaliser_keys[] = {
    {KEY(struct settings, input, KEY_FORMULA), .required = true},
    {KEY(struct settings, per, KEY_WORD), .words = KEYS("second", "minute", "hour", "day"),
     .required = true},
    {0},
};
static const struct key hours_keys[] = {
    {KEY(struct settings, input, KEY_FORMULA), .required = true},
    {0},
};

struct total {
    double per_s; /* the rate since `since_ns` */
    int64_t since_ns;
    double lost; /* the rounding error, carried so that a large total can grow slowly */
};

static void add_up(struct block_instance *instance, double per_s, int64_t now_ns)
{
    struct total *total = instance->state;
    double step = total->per_s * to_seconds(now_ns - total->since_ns) + total->lost;
    double before = instance->value;
    if (instance->was_written || !isfinite(before + step))
        step = 0;
    instance->value += step;
    *total = (struct total){isnan(per_s) ? 0 : per_s, now_ns, step - (instance->value - before)};
    instance->is_good = !isnan(per_s);
}

/* The steps lie on a grid, so that all totals share one wake-up. */
static void run(struct block_instance *instance, double per_s, const struct block_inputs *in)
{
    int64_t step_ns = in->is_read ? READ_STEP_NS : NS_PER_S;
    add_up(instance, per_s, in->now_ns);
    if (fabs(per_s) > 0)
        instance->again_ns = (in->now_ns / step_ns + 1) * step_ns;
}

/* Adds the time between the last step and the gap, and nothing for the gap. */
static void resume(struct block_instance *instance, const struct block_gap *gap)
{
    add_up(instance, NAN, gap->began_ns);
}

static void totalise(struct block_instance *instance, const struct block_inputs *in)
{
    const struct settings *settings = instance->point->settings;
    run(instance, in->inputs[0] / seconds_per[settings->per], in);
}

static void count_hours(struct block_instance *instance, const struct block_inputs *in)
{
    double input = in->inputs[0];
    run(instance, isnan(input) ? NAN : (input != 0) / (double)S_PER_HOUR, in);
}

static bool configure(struct section *section, struct point_config *point, unsigned index)
{
    block_configure(section, point, index);
    if (point->driver->block->evaluate == count_hours && !section_has(section, "unit"))
        point->unit = "h";
    return true;
}

#define TOTAL(adapter_name, its_evaluate)                                                          \
    const struct adapter adapter_name##_adapter = {                                                \
        .name = #adapter_name,                                                                     \
        .keys = adapter_name##_keys,                                                               \
        .defaults = &(const struct settings){0},                                                   \
        .settings_size = sizeof(struct settings),                                                  \
        .driver =                                                                                  \
            &(const struct driver){.block =                                                        \
                                       &(const struct block){.evaluate = (its_evaluate),           \
                                                             .resume = resume,                     \
                                                             .state_size = sizeof(struct total),   \
                                                             .delays = true,                       \
                                                             .outlasts_input = true,               \
                                                             .write_mode = BLOCK_WRITE_SETS,       \
                                                             .retention = RETAIN_COUNT}},          \
        .configure = configure}

TOTAL(totaliser, totalise);
TOTAL(hours, count_hours);
