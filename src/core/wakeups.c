/* Tells other threads that the core has work for them. */
#include <stdlib.h>

#include "core/core_private.h"

void core_wake(struct core *core, int wakeup_fd)
{
    for (size_t i = 0; i < core->pending_count; i++) {
        if (core->pending_wakeups[i] == wakeup_fd)
            return;
    }
    if (wakeup_fd == NO_WAKEUP)
        return;
    /* Not array_grow(), which starts at one slot: a read request must find room here already. */
    if (core->pending_count == core->pending_capacity) {
        core->pending_capacity = 2 * core->pending_capacity + 8;
        core->pending_wakeups = xcheck(reallocarray(core->pending_wakeups, core->pending_capacity,
                                                    sizeof *core->pending_wakeups));
    }
    core->pending_wakeups[core->pending_count++] = wakeup_fd;
}

void core_wake_by(struct core *core, int64_t due_ns)
{
    if (due_ns >= core->alarm_ns)
        return;
    core->alarm_ns = due_ns;
    core_wake(core, core->wakeups.clock);
}
