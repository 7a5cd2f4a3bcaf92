/* What a person at the board can do with a point: look at it, and force a simulated one. */
#include <math.h>
#include <stdio.h>

#include "base/clock.h"
#include "base/thread.h"
#include "model/adapter.h"
#include "model/scaling.h"
#include "points/worker.h"

void module_view_point(struct module *module, size_t index, int64_t now_ns, struct point_view *view)
{
    struct image *image = &module->image;
    const struct channel *channel = &module->channels[index];
    const struct point *point = channel->point;
    image_lock(image);
    struct reading reading = image_read(image, index, FIELD_VALUE, now_ns);
    view->value = reading.number;
    view->usable = reading.usable;
    view->raw = point->raw;
    view->quality = (unsigned)image_read(image, index, FIELD_STATUS, now_ns).number;
    view->forced = channel->forced;
    view->age_s = NAN;
    if (point->expires_ns && point->expires_ns != NEVER)
        view->age_s = to_seconds(now_ns - point->expires_ns + point->config->stale_ms * NS_PER_MS);
    snprintf(view->fault, sizeof view->fault, "%s", channel->fault ? channel->fault : "");
    image_unlock(image);
}

json_t *module_describe_devices(struct module *module)
{
    json_t *devices = json_array();
    for (const struct worker *worker = module->workers; worker; worker = worker->next) {
        const struct device_driver *driver =
            worker->device ? worker->device->adapter->device : NULL;
        if (!driver || !driver->describe)
            continue;
        json_t *device = driver->describe(worker->device_handle);
        json_object_set_new(device, "name", json_text(worker->device->name));
        json_array_insert_new(devices, 0, device);
    }
    return devices;
}

bool module_force(struct module *module, size_t index, double value, struct error *error)
{
    struct channel *channel = &module->channels[index];
    double raw = scale_to_raw(&channel->point->config->curve, value);
    if (!isnan(value) && !(fabs(raw) <= 1e30))
        return fail(error, "cannot come to %g", value);

    int64_t deadline_ns = clock_now() + NS_PER_S;
    image_lock(&module->image);
    channel->forced = !isnan(value);
    channel->forced_raw = raw;
    channel_enqueue(channel);
    while ((channel->queued || channel->worker->busy_since_ns != NEVER) &&
           condition_wait_until(&module->progress, &module->image.lock, deadline_ns))
        continue;
    image_unlock(&module->image);
    return true;
}
