#include "core/watchdog_timer.h"

#include "util/clock.h"

int64_t watchdog_timer_due_ns(const struct watchdog_timer *timer)
{
    bool runs = timer->state == WATCHDOG_FED && timer->timeout_ms > 0;
    return runs ? timer->fed_ns + timer->timeout_ms * NS_PER_MS : NEVER;
}

void watchdog_timer_advance(struct watchdog_timer *timer, int64_t now_ns)
{
    int64_t due_ns = watchdog_timer_due_ns(timer);
    if (now_ns < due_ns)
        return;
    timer->state = WATCHDOG_EXPIRED;
    timer->tripped_ns = due_ns;
    timer->trips++;
}

bool watchdog_timer_feed(struct watchdog_timer *timer, enum request_source source,
                         int64_t arrived_ns, int64_t now_ns)
{
    watchdog_timer_advance(timer, now_ns);
    if (timer->state == WATCHDOG_IDLE || !(timer->fed_by >> source & 1U) ||
        arrived_ns < timer->tripped_ns)
        return false;
    bool had_run_out = timer->state == WATCHDOG_EXPIRED;
    timer->state = WATCHDOG_FED;
    timer->fed_ns = later(timer->fed_ns, arrived_ns);
    return had_run_out;
}
