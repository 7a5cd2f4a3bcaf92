/* The drivers of the gpio modes that derive from a counter: rate and demand. */
#include <stdlib.h>

#include "adapters/gpio/drivers.h"
#include "adapters/gpio/meter.h"
#include "util/clock.h"

static bool check_reading(const struct point_config *point, struct sample *sample,
                          const char *awaited, struct error *error)
{
    sample->is_too_early = isnan(sample->raw);
    if (sample->is_too_early)
        error_set(error, "it has no value yet: it waits for %s", awaited);
    return sample->source->good ||
           fail(error, "its counter \"%s\" is faulted", point->wanted_source->name);
}

static void *rate_open(const struct point_config *point, struct error *error)
{
    return xcalloc(1, sizeof(struct rate_meter));
}

static bool rate_read(void *handle, const struct point_config *point, struct sample *sample,
                      struct error *error)
{
    const struct gpio_settings *settings = point->settings;
    sample->raw = rate_meter_update(handle, sample->source->pulses, sample->source->last_pulse_ns,
                                    settings->timeout_s * NS_PER_S, sample->now_ns);
    return check_reading(point, sample, "two pulses, or for timeout_s", error);
}

static void *demand_open(const struct point_config *point, struct error *error)
{
    const struct gpio_settings *settings = point->settings;
    struct demand_meter *meter = xcalloc(1, sizeof *meter);
    meter->step_ns = settings->update_s * NS_PER_S;
    meter->window_steps = (size_t)(settings->window_s / settings->update_s);
    return meter;
}

static bool demand_read(void *handle, const struct point_config *point, struct sample *sample,
                        struct error *error)
{
    struct demand_meter *meter = handle;
    sample->raw = demand_meter_update(meter, sample->source->pulses, sample->now_ns);
    sample->again_ns = meter->step_end_ns;
    return check_reading(point, sample, "the end of its first update_s", error);
}

const struct driver gpio_rate_driver = {
    .period_ms = 1000,
    .open = rate_open,
    .read = rate_read,
    .close = free,
};

const struct driver gpio_demand_driver = {
    .period_ms = 1000,
    .open = demand_open,
    .read = demand_read,
    .close = free,
};
