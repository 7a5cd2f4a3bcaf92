/* Lets each device's adapter plan its polling, and sets the time after which a point is stale. */
#include <limits.h>
#include <stdlib.h>
#include <sys/param.h>

#include "config/loader.h"
#include "model/adapter.h"
#include "util/str.h"

static void plan_device(struct loader *loader, const struct device_config *device)
{
    struct config *config = loader->config;
    if (!device->adapter || !device->adapter->device->plan)
        return;
    struct point_config **points = xcalloc(config->point_count, sizeof(struct point_config *));
    size_t count = 0;
    for (size_t i = 0; i < config->point_count; i++) {
        if (config->points[i].device_config == device)
            points[count++] = &config->points[i];
    }
    device->adapter->device->plan(points, count, &config->arena, loader->root.report);
    free(points);
}

/*
 * A point of slow equipment may wait for every other point on its port, so its default `stale_ms`
 * grows by one whole poll cycle.
 */
static void extend_stale_time(struct config *config, const struct device_config *device)
{
    const char *last = NULL;
    int64_t poll_cycle_ms = 0;
    for (size_t i = 0; i < config->point_count; i++) {
        const struct point_config *point = &config->points[i];
        if (!point->exchange || !point->device_config ||
            !str_equal(device_line(point->device_config), device_line(device)))
            continue;
        poll_cycle_ms += str_equal(last, point->exchange) ? 0 : point->exchange_ms;
        last = point->exchange;
    }
    for (size_t i = 0; last && i < config->point_count; i++) {
        struct point_config *point = &config->points[i];
        if (point->device_config == device && point->exchange && !point->has_stated_stale)
            point->stale_ms =
                (int)MIN(poll_cycle_ms + point->exchange_ms + point->stale_ms, INT_MAX);
    }
}

void plan_devices(struct loader *loader)
{
    for (size_t i = 0; i < loader->config->device_count; i++)
        plan_device(loader, &loader->config->devices[i]);
    for (size_t i = 0; i < loader->config->device_count; i++)
        extend_stale_time(loader->config, &loader->config->devices[i]);
}
