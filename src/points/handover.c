/* A reload: what the points of a new config take over from those of the old. */
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "base/clock.h"
#include "base/text.h"
#include "model/adapter.h"
#include "model/scaling.h"
#include "points/filter.h"
#include "points/worker.h"

#define RETIRE_WAIT_NS (500 * NS_PER_MS)

/* A point is known by its hardware. Where several may read one channel, by its name as well. */
static int compare_identities(const void *left, const void *right)
{
    const struct point_config *a = (*(struct channel *const *)left)->point->config;
    const struct point_config *b = (*(struct channel *const *)right)->point->config;
    int order = strcmp(a->channel, b->channel);
    if (order == 0)
        order = (int)a->kind - (int)b->kind;
    return order != 0 || a->driver->exclusive ? order : strcmp(a->name, b->name);
}

/* For each old channel, its successor or NULL. */
static struct channel **find_successors(struct module *module, struct module *old)
{
    size_t count = module->config->point_count;
    struct channel **sorted = allocate(count, sizeof(struct channel *));
    for (size_t i = 0; i < count; i++)
        sorted[i] = &module->channels[i];
    qsort(sorted, count, sizeof(struct channel *), compare_identities);

    struct channel **successors = allocate(old->config->point_count, sizeof(struct channel *));
    for (size_t i = 0; i < old->config->point_count; i++) {
        struct channel *wanted = &old->channels[i];
        struct channel **found =
            bsearch(&wanted, sorted, count, sizeof(struct channel *), compare_identities);
        successors[i] = found && wanted->worker ? *found : NULL;
    }
    free(sorted);
    return successors;
}

static bool same_scaling(const struct point_config *a, const struct point_config *b)
{
    bool same = a->curve.count == b->curve.count && a->min == b->min && a->max == b->max;
    for (size_t i = 0; same && i < a->curve.count; i++)
        same = a->curve.items[i].x == b->curve.items[i].x &&
               a->curve.items[i].y == b->curve.items[i].y;
    return same;
}

/* With a new scale the pin stays where it is, and the value is what that now means. */
static double rescale(const struct point_config *from, const struct point_config *to, double value)
{
    if (!same_scaling(from, to))
        value = scale_to_value(&to->curve, scale_to_raw(&from->curve, value));
    return fmin(fmax(value, to->min), to->max);
}

static bool same_device(const struct device_config *a, const struct device_config *b)
{
    return a && b ? text_equal(a->fingerprint, b->fingerprint) : a == b;
}

/* A device that still has a point keeps its connection. */
static void inherit_devices(struct module *module, struct module *old)
{
    const struct config *config = module->config;
    for (struct worker *worker = old->workers; worker; worker = worker->next) {
        for (size_t i = 0; worker->device_handle && !worker->abandoned && i < config->point_count;
             i++) {
            const struct device_config *device = config->points[i].shared;
            if (!same_device(device, worker->device))
                continue;
            module->device_handles[device - config->devices] = worker->device_handle;
            worker->device_handle = NULL;
        }
    }
}

static void inherit_input(struct point *point, const struct point *old)
{
    const struct point_config *config = point->config;
    if (point->filter && old->filter && config->filter_samples == old->config->filter_samples &&
        same_scaling(config, old->config))
        *point->filter = *old->filter;

    int64_t now_ns = clock_now();
    point->expires_ns = old->expires_ns;
    if (!(point_quality(old, now_ns) & (QUALITY_FAULT | QUALITY_STALE))) {
        point_take_sample(point, old->raw, now_ns);
        point->expires_ns = earlier(point->expires_ns, old->expires_ns);
    }
}

static void inherit(struct channel *channel, struct channel *old)
{
    struct point *point = channel->point;
    const struct point *before = old->point;
    const struct point_config *config = point->config;
    if (same_scaling(config, before->config)) {
        point->value = before->value;
        point->lowest = before->lowest;
        point->highest = before->highest;
    }
    point->pulses = before->pulses;
    point->last_pulse_ns = before->last_pulse_ns;
    bool sampled = config->kind != POINT_OUTPUT && config->kind != POINT_COUNTER;
    if (!sampled) {
        point_set_value(point, rescale(before->config, config, before->value));
        point->quality = before->quality & QUALITY_TRIPPED;
    }

    bool same_hardware =
        config->driver == before->config->driver &&
        same_device(config->shared, before->config->shared) &&
        keys_equal(config->adapter->keys, config->settings, before->config->settings);
    if (!same_hardware || old->worker->abandoned || !old->handle)
        return;
    channel->handle = old->handle;
    old->handle = NULL;
    if (sampled) {
        inherit_input(point, before);
    } else {
        point->raw = before->raw;
        point->expires_ns = before->expires_ns;
        /* Not clamped: where the new range excludes the pin's level, the worker must move it. */
        channel->level = same_scaling(config, before->config)
                             ? old->level
                             : scale_to_value(&config->curve, before->raw);
        channel->moved_ns = old->moved_ns;
    }
}

void module_succeed(struct module *module, struct module *old)
{
    struct channel **successors = find_successors(module, old);
    bool retiring = false;
    image_lock(&old->image);
    for (size_t i = 0; i < old->config->point_count; i++) {
        if (!successors[i] && old->config->points[i].kind == POINT_OUTPUT) {
            channel_make_safe(&old->channels[i]);
            retiring = true;
        }
    }
    if (retiring)
        module_wait_for_outputs(old, clock_now() + RETIRE_WAIT_NS);
    image_unlock(&old->image);

    module_halt(old);
    image_lock(&old->image);
    module->image.status = old->image.status;
    module->image.status.faulted_points = 0;
    /* A reload does not feed the watchdog, but one that it turns on counts from now. */
    if (old->config->modbus.watchdog_ms)
        module->image.last_request_ns = old->image.last_request_ns;
    module->tripped_for_ns = old->tripped_for_ns;
    inherit_devices(module, old);
    for (size_t i = 0; i < old->config->point_count; i++) {
        if (successors[i])
            inherit(successors[i], &old->channels[i]);
    }
    image_unlock(&old->image);
    free(successors);
    module_destroy(old);
}
