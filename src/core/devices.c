/* The list of devices, and the order of each one's channels. */
#include <stdlib.h>
#include <string.h>

#include "core/core_private.h"
#include "util/clock.h"
#include "util/str.h"

struct device *device_find(struct core *core, const struct adapter *adapter, const char *name)
{
    struct device **link = &core->devices;
    for (; *link; link = &(*link)->next) {
        if ((*link)->adapter == adapter && str_equal((*link)->name, name))
            return *link;
    }
    struct device *device = *link = xcalloc(1, sizeof *device);
    device->adapter = adapter;
    device->name = xcheck(strdup(name));
    device->number = ++core->serial;
    device->wakeup_fd = NO_WAKEUP;
    device->hung_job_ns = NEVER;
    device->maintain_ns = adapter->device && adapter->device->maintain ? 0 : NEVER;
    return device;
}

/* Call device_arrange() before the device's next job. */
void device_add(struct device *device, struct channel *channel)
{
    device->channels = array_grow(device->channels, device->count, sizeof(struct channel *));
    channel->device = device;
    device->channels[device->count++] = channel;
}

/* Sorts by group. Within a group, channels in release come before those that may replace them. */
static int compare_channels(const void *left, const void *right)
{
    const struct channel *a = *(struct channel *const *)left;
    const struct channel *b = *(struct channel *const *)right;
    int order = strcmp(a->group ? a->group : "", b->group ? b->group : "");
    if (order == 0)
        order = (a->lifecycle == CHANNEL_ACTIVE) - (b->lifecycle == CHANNEL_ACTIVE);
    if (order == 0)
        order = (a->index > b->index) - (a->index < b->index);
    return order ? order : strcmp(a->hardware, b->hardware);
}

void device_arrange(struct device *device)
{
    if (device->count)
        qsort(device->channels, device->count, sizeof(struct channel *), compare_channels);
    for (size_t i = 0; i < device->count; i++)
        device->channels[i]->slot = i;
    device->schedule.is_valid = false;
    device->due_ns = 0;
}

void device_wake(struct core *core, struct device *device)
{
    if (device->job.kind != JOB_WAIT)
        return;
    device->job.kind = JOB_NONE;
    core_wake(core, device->wakeup_fd);
}

bool device_is_busy(const struct device *device)
{
    return device->job.kind > JOB_END;
}

/* True if the device's current call has lasted for `write_timeout_ms`. */
bool device_is_stuck(const struct core *core, const struct device *device, int64_t now_ns)
{
    return device_is_busy(device) && now_ns - device->job.began_ns >= core_write_timeout_ns(core);
}

void device_destroy(struct core *core, struct device *device)
{
    struct device **link = &core->devices;
    while (*link != device)
        link = &(*link)->next;
    *link = device->next;
    for (size_t i = 0; i < device->job.count; i++)
        generation_drop(device->job.parts[i].generation);
    free(device->job.parts);
    free(device->job.ios);
    free(device->job.read.samples);
    free(device->job.members);
    arena_release(&device->job.read.arena);
    schedule_release(&device->schedule);
    free(device->channels);
    free(device->name);
    free(device);
    core_wake(core, core->wakeups.status);
}

struct device *job_device_without_worker(struct core *core)
{
    struct device *device = core->devices;
    while (device && device->wakeup_fd != NO_WAKEUP)
        device = device->next;
    return device;
}

void job_attach_worker(struct device *device, int wakeup_fd)
{
    device->wakeup_fd = wakeup_fd;
}
