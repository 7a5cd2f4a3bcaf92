/* How the keys that all points share must fit together, and their defaults. */
#include <math.h>

#include "config/loader.h"
#include "logic/block.h"
#include "model/scaling.h"
#include "model/validity.h"

#define NO_OUTPUT                                                                                  \
    "applies only to outputs, and this point is none; most adapters make one with output = true"

static bool check_kind(struct section *section, const struct point_config *point)
{
    const struct block *block = point->driver->block;
    bool good = true;
    if (point->kind != POINT_OUTPUT)
        good &= section_forbid(section,
                               KEYS("failsafe", "slew_per_s", "interlock", "interlocked_write",
                                    "control", "pulse_ms", "pulse_start"),
                               NO_OUTPUT);
    if (point->kind != POINT_OUTPUT && point->kind != POINT_VARIABLE)
        good &= section_forbid(section, KEYS("initial"), NO_OUTPUT);
    if (point->kind != POINT_OUTPUT && !(block && block->retention == RETAIN_OUTPUT))
        good &= section_forbid(section, KEYS("restore"), NO_OUTPUT);
    if (block && (point->driver->unit_range || block->retention == RETAIN_COUNT))
        good &= section_forbid(section, KEYS("min", "max"), "does not apply to this block");
    if (point->kind != POINT_INPUT)
        good &= section_forbid(section, KEYS("filter", "filter_samples", "wire_break", "valid"),
                               "applies only to measured inputs");
    if (point->kind == POINT_COUNTER || !point_has_device(point))
        good &= section_forbid(section, KEYS("stale_ms"), "applies only to what is polled");
    if (point->kind == POINT_COMMAND)
        good &= section_forbid(section, KEYS("raw_min", "raw_max", "curve"),
                               "does not apply to a command");
    if (point->kind == POINT_COUNTER || !point_has_device(point))
        good &= section_forbid(section, KEYS("raw_min", "raw_max", "curve"),
                               "does not apply to this point; a register's `factor` can scale it");
    if (point->kind == POINT_COUNTER)
        good &=
            section_forbid(section, KEYS("min", "max"), "does not apply: a counter has 32 bits");
    if (!point_has_device(point))
        good &=
            section_forbid(section, KEYS("period_ms"), "does not apply: this point is not sampled");
    if (point->filter == FILTER_NONE && !section_has(section, "filter"))
        good &= section_forbid(section, KEYS("filter_samples"), "needs `filter`");
    return good;
}

static bool require_both(struct section *section, const char *low, const char *high)
{
    bool has_low = section_has(section, low);
    if (has_low == section_has(section, high))
        return true;
    return section_fail(section, has_low ? low : high, "needs `%s` beside it",
                        has_low ? high : low);
}

static bool check_curve(struct section *section, struct point_config *point)
{
    const struct pair *pairs = point->curve.items;
    size_t count = point->curve.count;
    if (!section_forbid(section, KEYS("raw_min", "raw_max"), "cannot stand beside `curve`"))
        return false;
    if (count < 2)
        return section_fail(section, "curve", "needs at least two (raw, value) pairs");

    double lowest = INFINITY;
    double highest = -INFINITY;
    for (size_t i = 0; i < count; i++) {
        if (!(fabs(pairs[i].x) <= 1e30 && fabs(pairs[i].y) <= 1e30))
            return section_fail(section, "curve", "pair %zu must be two numbers within 1e30",
                                i + 1);
        if (i > 0 && pairs[i].x <= pairs[i - 1].x)
            return section_fail(section, "curve", "the raw values must rise, and pair %zu does not",
                                i + 1);
        bool turns = i > 0 && (pairs[i].y - pairs[i - 1].y) * (pairs[1].y - pairs[0].y) <= 0;
        if (turns && point->kind != POINT_INPUT)
            return section_fail(section, "curve",
                                "an output's values must only rise or only fall; see pair %zu",
                                i + 1);
        lowest = fmin(lowest, pairs[i].y);
        highest = fmax(highest, pairs[i].y);
    }
    if (isnan(point->min)) {
        point->min = lowest;
        point->max = highest;
    }
    return true;
}

static bool same_pair(struct pair a, struct pair b)
{
    return a.x == b.x && a.y == b.y;
}

/* The point shares the curve of the one before it if it can, as those of a `count` row do. */
static void set_straight_curve(struct arena *arena, struct point_config *point,
                               struct pairs previous, double raw_min, double raw_max)
{
    struct pair low = {raw_min, point->min, NULL};
    struct pair high = {raw_max, point->max, NULL};
    struct pair ends[] = {raw_min < raw_max ? low : high, raw_min < raw_max ? high : low};
    bool is_same = previous.count == LENGTH(ends) && same_pair(previous.items[0], ends[0]) &&
                   same_pair(previous.items[1], ends[1]);
    point->curve =
        is_same ? previous : (struct pairs){arena_copy(arena, ends, sizeof ends), LENGTH(ends)};
}

static bool complete_scaling(struct section *section, struct point_config *point,
                             struct pairs previous, double raw_min, double raw_max)
{
    if (!require_both(section, "min", "max") || !require_both(section, "raw_min", "raw_max"))
        return false;
    point->has_stated_curve = point->curve.count > 0;
    if (point->curve.count && !check_curve(section, point))
        return false;
    if (point->min >= point->max)
        return section_fail(section,
                            point->curve.count && !section_has(section, "max") ? "curve" : "max",
                            "max (%g) must be above min (%g); to reverse the scale, swap raw_min "
                            "and raw_max",
                            point->max, point->min);
    if (raw_min == raw_max)
        return section_fail(section, "raw_max", "must differ from raw_min");
    if (!isnan(raw_min) && isnan(point->min))
        return section_fail(section, "raw_min",
                            "needs `min` and `max`, the values that it maps to");

    if (point->kind == POINT_COUNTER) {
        point->min = 0;
        point->max = UINT32_MAX;
    }
    bool unit_range = point->driver->unit_range;
    if (isnan(point->min)) {
        point->min = unit_range ? 0 : -INFINITY;
        point->max = unit_range ? 1 : INFINITY;
    }
    if (!isnan(raw_min))
        set_straight_curve(section->arena, point, previous, raw_min, raw_max);
    else if (unit_range && !point->curve.count)
        set_straight_curve(section->arena, point, previous, 0, 1);

    const struct pairs *curve = &point->curve;
    if (unit_range && (curve->items[0].x < 0 || curve->items[curve->count - 1].x > 1))
        return section_fail(section, isnan(raw_min) ? "curve" : "raw_max",
                            "the raw values of a %s point must lie from 0 to 1",
                            point->adapter->name);
    return true;
}

static bool check_in_range(struct section *section, const struct point_config *point,
                           const char *key, double value)
{
    if (value < point->min || value > point->max)
        return section_fail(section, key,
                            "%g is not allowed; it must lie from min to max, %g to %g", value,
                            point->min, point->max);
    if (!isnan(value) && point->driver->accepts &&
        !point->driver->accepts(point, scale_to_raw(&point->curve, value)))
        return section_fail(section, key, "%g is not a value that this point can write", value);
    return true;
}

static bool complete_output(struct section *section, struct point_config *point,
                            const struct output_config *keys)
{
    struct output_config *output = arena_copy(section->arena, keys, sizeof *keys);
    point->output = output;
    double off = point_off_value(point);
    if (!section_has(section, "failsafe"))
        output->failsafe.number = off;
    if (!check_in_range(section, point, "failsafe", output->failsafe.number))
        return false;
    if (isnan(point->initial))
        point->initial = output->failsafe.word == FAILSAFE_HOLD ? off : output->failsafe.number;
    return check_in_range(section, point, "initial", point->initial);
}

static bool check_logic_keys(struct section *section, const struct point_config *point)
{
    const char *key = point->output->interlock.text ? "interlock"
                      : point->output->control.text ? "control"
                      : point->output->pulse_ms     ? "pulse_ms"
                                                    : NULL;
    bool good = true;
    if (!point->output->interlock.text || point->output->control.text)
        good &= section_forbid(section, KEYS("interlocked_write"),
                               "needs `interlock`, on an output that a master can write");
    if (!point->output->pulse_ms)
        good &= section_forbid(section, KEYS("pulse_start"), "needs `pulse_ms`");
    if (point->output->control.text)
        good &= section_forbid(section, KEYS("pulse_ms"),
                               "cannot stand beside `control`: nothing writes such an output");
    if (point->retention == RETAIN_OUTPUT &&
        (point->output->control.text || point->output->pulse_ms))
        good = section_fail(section, "restore",
                            "cannot stand beside `%s`, which leaves no value to bring back",
                            point->output->pulse_ms ? "pulse_ms" : "control");
    if (key && point->output->failsafe.word == FAILSAFE_HOLD)
        return section_fail(section, key, "needs a safe value, so `failsafe` cannot be \"hold\"");
    return good;
}

static bool complete_variable(struct section *section, struct point_config *point)
{
    if (isnan(point->initial))
        point->initial = point_clamp(point, 0);
    return check_in_range(section, point, "initial", point->initial);
}

static bool complete_quality(struct section *section, struct point_config *point)
{
    if (point->period_ms == UNSET)
        point->period_ms = point->driver->period_ms;
    /* The extra second allows for slow neighbours on the same device. */
    point->has_stated_stale = point->stale_ms != UNSET;
    if (!point->has_stated_stale)
        point->stale_ms = 3 * point->period_ms + 1000;
    if (point->stale_ms <= point->period_ms)
        return section_fail(section, "stale_ms", "must be longer than period_ms, which is %d",
                            point->period_ms);

    if (point->wire_break == UNSET)
        point->wire_break = point->kind == POINT_INPUT && validity_is_loop(point) ? WIRE_BREAK_FAULT
                                                                                  : WIRE_BREAK_OFF;
    if (point->wire_break != WIRE_BREAK_OFF && !isfinite(point->min))
        return section_fail(section, "wire_break",
                            "needs `min` and `max`, the values at 4 mA and 20 mA");
    return true;
}

bool point_complete(const struct config *config, struct section *section,
                    struct point_config *point, const struct output_config *output_keys,
                    double raw_min, double raw_max)
{
    struct pairs previous =
        config->point_count ? config->points[config->point_count - 1].curve : (struct pairs){0};
    return check_kind(section, point) &&
           complete_scaling(section, point, previous, raw_min, raw_max) &&
           complete_quality(section, point) &&
           (point->kind != POINT_VARIABLE || complete_variable(section, point)) &&
           (point->kind != POINT_OUTPUT ||
            (complete_output(section, point, output_keys) && check_logic_keys(section, point)));
}
