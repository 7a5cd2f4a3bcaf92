/* The descriptors that make a channel due for a read when they become readable. */
#include "core/core_private.h"

size_t job_watched_fds(const struct device *device, struct pollfd *fds, size_t capacity)
{
    size_t count = 0;
    for (size_t i = 0; count < device->watched_count && count < capacity; i++) {
        if (device->channels[i]->again_fd >= 0)
            fds[count++] = (struct pollfd){device->channels[i]->again_fd, POLLIN, 0};
    }
    return device->watched_count;
}

void job_note_readable(struct device *device, int fd)
{
    for (size_t i = 0; i < device->count; i++) {
        if (device->channels[i]->again_fd == fd)
            channel_schedule(device->channels[i], 0);
    }
}
