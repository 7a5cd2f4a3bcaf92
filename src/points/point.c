#include "points/point.h"

#include <math.h>
#include <stdlib.h>

#include "base/clock.h"
#include "model/scaling.h"
#include "points/filter.h"

#define WIRE_BREAK_MA 3.6

/* Rounding must not put a signal that sits right at a limit beyond it. */
#define LIMIT_TOLERANCE 1e-9

void point_init(struct point *point, const struct point_config *config)
{
    *point =
        (struct point){.config = config, .value = NAN, .raw = NAN, .lowest = NAN, .highest = NAN};
    if (config->filter != FILTER_NONE)
        point->filter = allocate(1, sizeof *point->filter);
    if (config->kind == POINT_OUTPUT)
        point_set_value(point, config->initial);
    else if (config->kind == POINT_COUNTER)
        point_set_value(point, 0);
}

void point_release(struct point *point)
{
    free(point->filter);
}

void point_set_value(struct point *point, double value)
{
    point->value = value;
    point->lowest = fmin(point->lowest, value);
    point->highest = fmax(point->highest, value);
    if (point->config->kind == POINT_COUNTER)
        point->raw = value;
}

void point_start_at(struct point *point, double value)
{
    point->lowest = point->highest = NAN;
    point_set_value(point, value);
}

void point_reset_extreme(struct point *point, enum field field)
{
    *(field == FIELD_LOWEST ? &point->lowest : &point->highest) = point->value;
}

void point_refresh(struct point *point, int64_t now_ns)
{
    const struct point_config *config = point->config;
    point->quality &= ~(unsigned)QUALITY_FAULT;
    point->expires_ns = config->period_ms ? now_ns + config->stale_ms * NS_PER_MS : NEVER;
}

static void forget_samples(struct point *point)
{
    if (point->filter)
        point->filter->count = point->filter->next = 0;
}

void point_fault(struct point *point)
{
    point->quality = QUALITY_FAULT | (point->quality & QUALITY_TRIPPED);
    forget_samples(point);
}

/* The share of the way from min to max. */
static double share_of_range(const struct point_config *config, double value)
{
    return isfinite(config->min) ? (value - config->min) / (config->max - config->min) : 0;
}

static bool is_wire_break(const struct point_config *config, double value)
{
    const struct pair *ends = config->curve.items;
    size_t last = config->curve.count - 1;
    double share = share_of_range(config, value);
    /* A transmitter that is ranged in reverse has its `max` at 4 mA. */
    if (config->wire_break != WIRE_BREAK_OFF && ends && ends[0].y > ends[last].y &&
        has_live_zero(ends[0].x, ends[last].x) && !has_live_zero(config->min, config->max))
        share = 1 - share;
    double loop_ma = 4 + 16 * share;
    return config->wire_break != WIRE_BREAK_OFF && loop_ma < WIRE_BREAK_MA - LIMIT_TOLERANCE;
}

void point_take_sample(struct point *point, double raw, int64_t now_ns)
{
    const struct point_config *config = point->config;
    if (now_ns > point->expires_ns)
        forget_samples(point);
    point_refresh(point, now_ns);
    point->raw = raw;

    /* A broken wire is judged before the filter, which would pass its fall off as a measurement. */
    double value = scale_to_value(&config->curve, raw);
    point->quality = is_wire_break(config, value) ? QUALITY_WIRE_BREAK | QUALITY_UNDER_RANGE : 0;
    if (point_is_unusable(config, point->quality)) {
        forget_samples(point);
        return;
    }
    if (point->filter)
        value = filter_add(point->filter, (enum filter_kind)config->filter,
                           (size_t)config->filter_samples, value);
    point_set_value(point, value);

    double share = share_of_range(config, value);
    if (share < -LIMIT_TOLERANCE)
        point->quality |= QUALITY_UNDER_RANGE;
    else if (share > 1 + LIMIT_TOLERANCE)
        point->quality |= QUALITY_OVER_RANGE;
}

void point_reconfigure(struct point *point, const struct point_config *config, bool same_scaling,
                       int64_t now_ns)
{
    const struct point_config *old = point->config;
    bool same_filter =
        config->filter == old->filter && config->filter_samples == old->filter_samples;
    point->config = config;
    if (!same_scaling)
        point->value = point->lowest = point->highest = NAN;
    if (same_scaling && same_filter && config->wire_break == old->wire_break)
        return;

    free(point->filter);
    point->filter = config->filter == FILTER_NONE ? NULL : allocate(1, sizeof *point->filter);
    int64_t expires_ns = point->expires_ns;
    if (config->kind != POINT_OUTPUT &&
        !(point_quality(point, now_ns) & (QUALITY_FAULT | QUALITY_STALE)))
        point_take_sample(point, point->raw, now_ns);
    point->expires_ns = expires_ns;
}

void point_take_pulses(struct point *point, uint64_t pulses, int64_t last_pulse_ns, int64_t now_ns)
{
    point_refresh(point, now_ns);
    if (pulses == 0)
        return;
    point->pulses += pulses;
    point->last_pulse_ns = last_pulse_ns;
    point_set_value(point, (uint32_t)((uint32_t)point->value + pulses));
}

unsigned point_quality(const struct point *point, int64_t now_ns)
{
    bool stale = now_ns > point->expires_ns && !(point->quality & QUALITY_FAULT);
    return point->quality | (stale ? QUALITY_STALE : 0);
}

bool point_is_unusable(const struct point_config *config, unsigned quality)
{
    return (quality & (QUALITY_STALE | QUALITY_FAULT)) ||
           ((quality & QUALITY_WIRE_BREAK) && config->wire_break == WIRE_BREAK_FAULT);
}
