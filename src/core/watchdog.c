/*
 * The communication watchdog: when the master is silent for `watchdog_ms`, the outputs go to their
 * safe values. A trip only raises a claim on each output, so it never waits.
 */
#include "core/core_private.h"
#include "util/clock.h"

static void trip(struct core *core, int64_t now_ns)
{
    const struct config *config = core->image.config;
    core->watchdog = WATCHDOG_EXPIRED;
    core->tripped_ns = core->fed_ns + config->modbus.watchdog_ms * NS_PER_MS;
    core->image.status.tripped = true;
    core->image.status.trips++;
    if (log_limit_allows(&core->trip_limit, "watchdog", now_ns))
        log_line(LOG_WARNING, "No request for %d ms: the outputs go to their safe values",
                 config->modbus.watchdog_ms);
    for (size_t i = 0; i < config->point_count; i++) {
        struct channel *channel = core->channels[i];
        if (!is_output(channel) || config->points[i].control.text)
            continue;
        output_claim_safety(&channel->output, &config->points[i], CLAIM_WATCHDOG);
        channel_changed(core, channel, now_ns);
    }
}

/* NEVER if the watchdog is not running. */
static int64_t trip_due_ns(const struct core *core)
{
    int watchdog_ms = core->watchdog == WATCHDOG_FED ? core->image.config->modbus.watchdog_ms : 0;
    return watchdog_ms ? core->fed_ns + watchdog_ms * NS_PER_MS : NEVER;
}

int64_t watchdog_advance(struct core *core, int64_t now_ns)
{
    if (now_ns >= trip_due_ns(core))
        trip(core, now_ns);
    return trip_due_ns(core);
}

static bool watchdog_is_fed_by(const struct core *core, enum request_source source)
{
    return core->image.config->modbus.watchdog_fed_by >> source & 1U;
}

void core_start_watchdog(struct core *core, int64_t now_ns)
{
    if (core->stopping)
        return;
    core->watchdog = WATCHDOG_FED;
    core->fed_ns = later(core->fed_ns, now_ns);
    core_wake_by(core, trip_due_ns(core));
}

void watchdog_feed(struct core *core, enum request_source source, int64_t now_ns)
{
    if (core->watchdog != WATCHDOG_IDLE && watchdog_is_fed_by(core, source))
        core_start_watchdog(core, now_ns);
}

bool transaction_may_end_trip(const struct core *core, const struct transaction *transaction)
{
    return transaction->trips == core->image.status.trips &&
           (core->watchdog != WATCHDOG_EXPIRED || watchdog_is_fed_by(core, transaction->source));
}
