/* The details of a point that `rtuio calibrate` needs. */
#include <math.h>

#include "daemon/daemon_private.h"
#include "model/adapter.h"
#include "model/scaling.h"
#include "util/clock.h"
#include "util/str.h"

static bool is_digital(const struct point_config *point)
{
    if (!point_has_device(point))
        return false;
    const struct driver *driver = point->driver;
    if (driver->unit_range)
        return point->resolution != RESOLUTION_ANALOG;
    /* A bit of the `memory` adapter accepts 0.5 by rounding it, so `highest_raw` identifies it. */
    return driver->accepts && driver->accepts(point, 1) && !driver->accepts(point, 2) &&
           (point->highest_raw == 1 || !driver->accepts(point, 0.5));
}

/*
 * Finds by bisection the lowest (direction -1) or highest (1) raw value that an output accepts.
 * Returns NAN if no limit is known.
 */
static double raw_limit(const struct point_config *point, double direction)
{
    if (point->kind != POINT_OUTPUT)
        return NAN;
    if (point->driver->unit_range)
        return direction > 0;
    double accepted = scale_to_raw(&point->curve, point->initial);
    double rejected = direction * 1e12;
    if (!point->driver->accepts || point->driver->accepts(point, rejected))
        return NAN;
    /*
     * Start from the end of the point's range, so that a gap within the range is not taken for the
     * limit.
     */
    double ends[] = {scale_to_raw(&point->curve, point->min),
                     scale_to_raw(&point->curve, point->max)};
    for (size_t i = 0; i < LENGTH(ends); i++) {
        if (isfinite(ends[i]) && (ends[i] - accepted) * direction > 0 &&
            point->driver->accepts(point, ends[i]))
            accepted = ends[i];
    }
    for (int i = 0; i < 100; i++) {
        double middle = (accepted + rejected) / 2;
        *(point->driver->accepts(point, middle) ? &accepted : &rejected) = middle;
    }
    /*
     * Leave out values that the driver accepts only by rounding: half a count for `memory`, about a
     * millionth for the others.
     */
    double slack = str_equal(point->adapter->name, "memory") ? 0.51 : 1e-12 + fabs(accepted) * 2e-6;
    double whole = trunc(accepted) + 0.0;
    return fabs(accepted - whole) <= slack ? whole : accepted - direction * slack;
}

/* Whether the point is one of several that a `count` key made. Those share one origin. */
static bool is_one_of_count(const struct config *config, size_t index)
{
    const struct point_config *point = &config->points[index];
    return (index > 0 && point[-1].origin == point->origin) ||
           (index + 1 < config->point_count && point[1].origin == point->origin);
}

static json_t *describe_detail(struct core *core, size_t index)
{
    const struct point_config *config = &core->image.config->points[index];
    const struct point *point = core->image.points[index];
    bool output = config->kind == POINT_OUTPUT;
    bool sampled = point->expires_ns && point->expires_ns != NEVER;
    json_t *curve = json_array();
    for (size_t i = 0; i < config->curve.count; i++)
        json_array_append_new(curve, json_pack("[oo]", json_from_number(config->curve.items[i].x),
                                               json_from_number(config->curve.items[i].y)));
    return json_pack(
        "{sb so sb so so so si sI sI sI so so so so sb ss}", "in_row",
        is_one_of_count(core->image.config, index), "hardware", json_text(config->channel),
        "digital", is_digital(config), "curve", curve, "raw_low",
        json_from_number(raw_limit(config, -1)), "raw_high", json_from_number(raw_limit(config, 1)),
        "period_ms", config->period_ms, "sampled_ns",
        (json_int_t)(sampled ? point->expires_ns - config->stale_ms * NS_PER_MS : 0), "started_ns",
        (json_int_t)core->image.status.started_ns, "loaded_ns", (json_int_t)core->applied_ns,
        "target", json_from_number(output ? point->value : NAN), "initial",
        json_from_number(output ? config->initial : NAN), "failsafe",
        json_from_number(output_has_safe_value(config) ? config->output->failsafe.number : NAN),
        "watchdog", snapshot_of_watchdog(core), "passing",
        output && core_has_temporary_command(core, index), "wire_break",
        wire_break_names[config->wire_break]);
}

/*
 * The value and the details are read under one lock, so that a sample and its time belong together.
 */
json_t *snapshot_in_detail(struct daemon *daemon, size_t index)
{
    struct core *core = core_lock(daemon->threads);
    struct point_event event = point_event_of(core, index, clock_now());
    const char *fault = core_fault_of(core, index);
    json_t *answer = snapshot_of_event(daemon->config, &event, fault ? fault : "");
    json_object_set_new(answer, "detail", describe_detail(core, index));
    core_unlock(daemon->threads);
    return answer;
}
