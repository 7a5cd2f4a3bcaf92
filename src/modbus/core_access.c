#include "modbus/core_access.h"

#include "util/clock.h"
#include "util/thread.h"

/*
 * How long a slave that gives way waits for the core's lock at a time. A share of its wait so far
 * is added, so that a core that is always busy cannot starve it.
 */
#define LOCK_WAIT_NS (250 * NS_PER_US)
#define LOCK_WAIT_SHARE 64

void slave_enter_core(struct slave *slave)
{
    if (!slave->threads)
        return;
    published_unlock(&slave->core->published);
    core_lock(slave->threads);
}

void slave_leave_core(struct slave *slave)
{
    if (!slave->threads)
        return;
    core_unlock(slave->threads);
    published_lock(&slave->core->published);
}

bool slave_try_entering_core(struct slave *slave)
{
    if (!slave->gives_way) {
        slave_enter_core(slave);
        return true;
    }
    int64_t now_ns = clock_now();
    int64_t since_ns = slave->blocked_since_ns ? slave->blocked_since_ns : now_ns;
    published_unlock(&slave->core->published);
    bool entered =
        core_try_lock(slave->threads, LOCK_WAIT_NS + (now_ns - since_ns) / LOCK_WAIT_SHARE);
    slave->blocked_since_ns = entered ? 0 : since_ns;
    if (!entered) {
        wakeup_signal(slave->wakeup_fd);
        published_lock(&slave->core->published);
    }
    return entered;
}

void slave_feed_watchdog(struct slave *slave, int64_t now_ns)
{
    struct core *core = slave->core;
    if (!watchdog_timer_feed(&core->published.watchdog, slave->source, now_ns - slave->queued_ns,
                             now_ns))
        return;
    if (slave->threads)
        wakeup_signal(core->wakeups.clock);
    else
        core_wake_by(core, now_ns);
}
