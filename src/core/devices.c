/* The list of devices, and the order of each one's channels. */
#include <stdlib.h>
#include <string.h>

#include "core/core_private.h"
#include "util/clock.h"
#include "util/str.h"

struct device *device_create(const struct adapter *adapter, const char *name)
{
    struct device *device = xcalloc(1, sizeof *device);
    device->adapter = adapter;
    device->name = xcheck(strdup(name));
    device->wakeup_fd = NO_WAKEUP;
    device->hung_job_ns = NEVER;
    device->maintain_ns = adapter->device && adapter->device->maintain ? 0 : NEVER;
    return device;
}

void device_renumber(struct device *device)
{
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

static bool group_precedes(const struct channel *a, const struct channel *b)
{
    return strcmp(a->group ? a->group : "", b->group ? b->group : "") < 0;
}

/* The list has the removed channels and then the others, each sorted by group. */
static void merge_groups(struct device *device)
{
    struct channel **channels = device->channels;
    size_t count = 0;
    while (count < device->count && channels[count]->index == NO_POINT)
        count++;
    if (count == 0)
        return;
    struct channel **removed = xcalloc(count, sizeof(struct channel *));
    memcpy(removed, channels, count * sizeof(struct channel *));
    for (size_t slot = 0, taken = 0, other = count; taken < count; slot++) {
        bool other_first = other < device->count && group_precedes(channels[other], removed[taken]);
        channels[slot] = other_first ? channels[other++] : removed[taken++];
    }
    free(removed);
    device_renumber(device);
}

void devices_arrange(struct core *core, struct channel *const *channels, const uint32_t *order,
                     size_t count)
{
    for (struct device *device = core->devices; device; device = device->next) {
        size_t removed = 0;
        for (size_t i = 0; i < device->count; i++) {
            if (device->channels[i]->index == NO_POINT)
                device->channels[removed++] = device->channels[i];
        }
        device->count = removed;
        device_renumber(device);
        device_wake(core, device);
    }
    for (size_t i = 0; i < count; i++) {
        struct channel *channel = channels[order[i]];
        struct device *device = channel->device;
        device->channels = array_grow(device->channels, device->count, sizeof(struct channel *));
        channel->slot = device->count++;
        device->channels[channel->slot] = channel;
    }
    for (struct device *device = core->devices; device; device = device->next)
        merge_groups(device);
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

void device_free(struct device *device)
{
    free(device->job.parts);
    free(device->job.ios);
    free(device->job.read.samples);
    free(device->job.members);
    arena_release(&device->job.read.arena);
    schedule_release(&device->schedule);
    free(device->channels);
    free(device->name);
    free(device);
}

void device_destroy(struct core *core, struct device *device)
{
    struct device **link = &core->devices;
    while (*link != device)
        link = &(*link)->next;
    *link = device->next;
    for (size_t i = 0; i < device->job.count; i++)
        generation_drop(device->job.parts[i].generation);
    device_free(device);
    core_wake(core, core->wakeups.status);
}

static struct device *first_without_worker(struct device *device)
{
    while (device && device->wakeup_fd != NO_WAKEUP)
        device = device->next;
    return device;
}

struct device *job_device_without_worker(struct core *core)
{
    return first_without_worker(core->devices);
}

struct device *job_next_device_without_worker(struct device *device)
{
    return first_without_worker(device->next);
}

void job_attach_worker(struct device *device, int wakeup_fd)
{
    device->wakeup_fd = wakeup_fd;
}
