/* Stands in for the daemon's threads where devices and the disk take no time. */
#pragma once

#include "core/core_private.h"

/* Does the device's next job. Returns false if it has none. */
static inline bool inline_job(struct core *core, struct device *device, void (*run)(struct job *),
                              int64_t now_ns)
{
    struct job *job = job_begin(core, device, now_ns);
    if (job->kind == JOB_WAIT)
        return false;
    if (job->kind != JOB_END)
        run(job);
    job_finish(core, device, now_ns);
    return true;
}

static inline bool inline_device_work(struct core *core, void (*run)(struct job *), int64_t now_ns)
{
    for (struct device *device = core->devices; device; device = device->next) {
        if (inline_job(core, device, run, now_ns))
            return true;
    }
    return false;
}

/* Does every job and every save that is due. */
static inline void inline_work(struct core *core, void (*run)(struct job *), enum save_result disk,
                               int64_t now_ns)
{
    core_advance(core, now_ns);
    for (bool worked = true; worked;) {
        struct state state = {0};
        worked = inline_device_work(core, run, now_ns);
        if (persist_begin(core, &state) != SAVE_NONE) {
            persist_finish(core, disk, now_ns);
            worked = true;
        }
        state_release(&state);
    }
}
