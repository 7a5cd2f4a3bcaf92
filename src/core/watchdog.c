/*
 * The communication watchdog: when the master is silent for `watchdog_ms`, the outputs go to their
 * safe values. A trip only raises a claim on each output, so it never waits.
 */
#include "core/core_private.h"
#include "util/clock.h"

static void trip(struct core *core, const struct watchdog_timer *timer, int64_t now_ns)
{
    const struct config *config = core->image.config;
    core->tripped_ns = timer->tripped_ns;
    core->image.status.tripped = true;
    core->image.status.trips = timer->trips;
    if (log_limit_allows(&core->trip_limit, "watchdog", now_ns))
        log_line(LOG_WARNING, "No request for %d ms: the outputs go to their safe values",
                 config->modbus.watchdog_ms);
    for (size_t i = 0; i < config->point_count; i++) {
        struct channel *channel = core->channels[i];
        if (!is_output(channel) || config->points[i].output->control.text)
            continue;
        output_claim_safety(channel->output, &config->points[i], CLAIM_WATCHDOG);
        channel_changed(core, channel, now_ns);
    }
}

int64_t watchdog_advance(struct core *core, int64_t now_ns)
{
    published_lock(&core->published);
    watchdog_timer_advance(&core->published.watchdog, now_ns);
    struct watchdog_timer timer = core->published.watchdog;
    published_unlock(&core->published);
    core->watchdog = timer.state;
    if (timer.trips != core->image.status.trips)
        trip(core, &timer, now_ns);
    return watchdog_timer_due_ns(&timer);
}

void core_start_watchdog(struct core *core, int64_t now_ns)
{
    struct watchdog_timer *timer = &core->published.watchdog;
    if (core->stopping)
        return;
    published_lock(&core->published);
    core->watchdog = timer->state = WATCHDOG_FED;
    timer->fed_ns = later(timer->fed_ns, now_ns);
    int64_t due_ns = watchdog_timer_due_ns(timer);
    published_unlock(&core->published);
    core_wake_by(core, due_ns);
}

void watchdog_stop(struct core *core)
{
    published_lock(&core->published);
    core->watchdog = core->published.watchdog.state = WATCHDOG_IDLE;
    published_unlock(&core->published);
}

void watchdog_configure(struct core *core, const struct modbus_config *config, int64_t now_ns)
{
    struct watchdog_timer *timer = &core->published.watchdog;
    published_lock(&core->published);
    if (timer->state != WATCHDOG_IDLE && (!timer->timeout_ms || !config->watchdog_ms)) {
        core->watchdog = timer->state = WATCHDOG_FED;
        timer->fed_ns = later(timer->fed_ns, now_ns);
    }
    timer->timeout_ms = config->watchdog_ms;
    timer->fed_by = config->watchdog_fed_by;
    published_unlock(&core->published);
}

/* Only a scan calls this, and it then looks at the timer again. */
void watchdog_feed(struct core *core, enum request_source source, int64_t now_ns)
{
    published_lock(&core->published);
    watchdog_timer_feed(&core->published.watchdog, source, now_ns, now_ns);
    published_unlock(&core->published);
}

static bool watchdog_is_fed_by(const struct core *core, enum request_source source)
{
    return core->image.config->modbus.watchdog_fed_by >> source & 1U;
}

bool transaction_may_end_trip(const struct core *core, const struct transaction *transaction)
{
    return transaction->trips == core->image.status.trips &&
           (core->watchdog != WATCHDOG_EXPIRED || watchdog_is_fed_by(core, transaction->source));
}
