#include "core/point.h"

#include <math.h>
#include <stdlib.h>

#include "core/filter.h"
#include "model/scaling.h"
#include "model/validity.h"
#include "util/clock.h"

void point_init(struct point *point, const struct point_config *config)
{
    *point =
        (struct point){.config = config, .value = NAN, .raw = NAN, .lowest = NAN, .highest = NAN};
    if (config->filter != FILTER_NONE)
        point->filter = xcalloc(1, sizeof *point->filter);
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
    if (!point->is_lost)
        point->quality &= ~(unsigned)QUALITY_FAULT;
    point->expires_ns = point_expiry_ns(config->period_ms, config->stale_ms, now_ns);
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

/* Where the value lies in the range: 0 at `min`, and 1 at `max`. */
static double share_of_range(const struct point_config *config, double value)
{
    return isfinite(config->min) ? (value - config->min) / (config->max - config->min) : 0;
}

void point_take_sample(struct point *point, double raw, int64_t now_ns)
{
    const struct point_config *config = point->config;
    if (now_ns > point->expires_ns)
        forget_samples(point);
    point_refresh(point, now_ns);
    point->raw = raw;

    /*
     * Check validity before filtering: a filter would make a dead sensor's drop look like a
     * reading.
     */
    double value = scale_to_value(&config->curve, raw);
    point->quality = validity_of_reading(config, raw);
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
    /* An unchanged sample sets no timer, so it must never bring the expiry forward. */
    if (config->period_ms)
        point->expires_ns = earlier(point->expires_ns, now_ns + config->stale_ms * NS_PER_MS);
    if (!same_scaling)
        point->value = point->lowest = point->highest = NAN;
    bool same_limits =
        config->wire_break == old->wire_break && config->valid.low == old->valid.low &&
        config->valid.high == old->valid.high && config->has_stated_curve == old->has_stated_curve;
    if (same_scaling && same_filter && same_limits)
        return;

    free(point->filter);
    point->filter = config->filter == FILTER_NONE ? NULL : xcalloc(1, sizeof *point->filter);
    int64_t expires_ns = point->expires_ns;
    if (config->kind != POINT_OUTPUT && !quality_lacks_reading(point_quality(point, now_ns)))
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
    bool stale = now_ns > point->expires_ns && !quality_lacks_reading(point->quality);
    return point->quality | (stale ? QUALITY_STALE : 0);
}

bool point_is_unusable(const struct point_config *config, unsigned quality)
{
    return (quality & (QUALITY_STALE | QUALITY_FAULT)) ||
           ((quality & QUALITY_WIRE_BREAK) && config->wire_break == WIRE_BREAK_FAULT);
}
