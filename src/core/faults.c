/*
 * Faults, which say why a point has no good value: their text for the log and `status`, and their
 * count.
 */
#include <stdlib.h>
#include <string.h>

#include "core/core_private.h"
#include "model/validity.h"
#include "util/clock.h"

/* A first reading gets at least this long, since it has to open the hardware. */
#define FIRST_READING_NS (3 * NS_PER_S)

/* A point's age is checked at multiples of its `stale_ms` divided by this. */
#define STALE_GRID_PARTS 4

static const struct error lost_value = {
    "its saved value was lost, so it has no good value until it is written"};

static void set_fault(struct core *core, struct channel *channel, const char *fault)
{
    if (channel->index != NO_POINT)
        core->image.status.faulted_points += (unsigned)!!fault - (unsigned)!!channel->fault;
    free(channel->fault);
    channel->fault = fault ? xcheck(strdup(fault)) : NULL;
    core_wake(core, core->wakeups.status);
}

static bool may_log(struct channel *channel, int64_t now_ns)
{
    return log_limit_allows(&channel->device->log_limit, config_of_channel(channel)->device,
                            now_ns);
}

/* Returns false if the point had that fault already. */
static bool begin_fault(struct core *core, struct channel *channel, const struct error *cause)
{
    const struct point_config *config = config_of_channel(channel);
    struct error fault = *cause;
    error_prefix(&fault, "%s: point \"%s\"", config->origin, config->name);
    if (str_equal(channel->fault, fault.text))
        return false;
    set_fault(core, channel, fault.text);
    return true;
}

static void log_fault(struct channel *channel, int64_t now_ns)
{
    channel->fault_was_logged = true;
    if (may_log(channel, now_ns))
        log_line(LOG_ERR, "%s", channel->fault);
}

static void end_fault(struct core *core, struct channel *channel, int64_t now_ns)
{
    if (channel->fault)
        set_fault(core, channel, NULL);
    if (!channel->fault_was_logged)
        return;
    channel->fault_was_logged = false;
    channel->device->logged_cause.text[0] = '\0';
    if (may_log(channel, now_ns))
        log_line(LOG_NOTICE, "point \"%s\" works again", config_of_channel(channel)->name);
}

void fault_set_from_device(struct core *core, struct channel *channel, const struct error *cause,
                           int64_t now_ns)
{
    struct device *device = channel->device;
    if (!begin_fault(core, channel, cause) || str_equal(cause->text, device->logged_cause.text))
        return;
    device->logged_cause = *cause;
    log_fault(channel, now_ns);
}

static void note_stale(struct core *core, struct channel *channel, int64_t now_ns)
{
    struct error cause;
    error_set(&cause, "it has had no reading within stale_ms, which is %d",
              config_of_channel(channel)->stale_ms);
    fault_set_from_device(core, channel, &cause, now_ns);
}

void fault_update_from_reading(struct core *core, struct channel *channel, int64_t now_ns)
{
    const struct point *point = &channel->point;
    unsigned quality = point_quality(point, now_ns);
    struct error cause;
    if (quality & QUALITY_STALE) {
        note_stale(core, channel, now_ns);
        return;
    }
    if (!point_is_unusable(point->config, quality)) {
        end_fault(core, channel, now_ns);
        return;
    }
    if (point->is_lost)
        cause = lost_value;
    else
        validity_explain(point->config, point->raw, &cause);
    if (begin_fault(core, channel, &cause))
        log_fault(channel, now_ns);
}

/* The last moment at which the point needs no new reading. */
static int64_t fresh_until_ns(const struct core *core, const struct point *point)
{
    if (point->expires_ns)
        return point->expires_ns;
    return core->applied_ns + later(FIRST_READING_NS, point->config->stale_ms * NS_PER_MS);
}

/* The points of a read group share the timer of the first. */
static const struct read_group *group_of(const struct channel *channel)
{
    return channel->device->schedule.is_valid ? channel->read_group : NULL;
}

/*
 * The age is first checked a little early, at a time that similar points share, so that healthy
 * exchanges do not each wake the clock thread.
 */
void faults_watch_age(struct core *core, const struct channel *channel, int64_t now_ns)
{
    int64_t until_ns = fresh_until_ns(core, &channel->point);
    if (!channel->device || until_ns == NEVER || now_ns > until_ns)
        return;
    const struct read_group *group = group_of(channel);
    int64_t grid_ns = later(config_of_channel(channel)->stale_ms * NS_PER_MS / STALE_GRID_PARTS, 1);
    int64_t early_ns = until_ns - until_ns % grid_ns;
    channel_wake_by(core, group ? group->members[0].channel : channel,
                    early_ns > now_ns ? early_ns : until_ns + 1);
}

/* A device that hangs reports nothing, so only the time shows that its points have gone stale. */
void faults_check_age(struct core *core, struct channel *timer_owner, int64_t now_ns)
{
    if (!timer_owner->device)
        return;
    const struct read_group *group = group_of(timer_owner);
    bool is_shared = group && group->members[0].channel == timer_owner;
    const struct channel *first_to_expire = timer_owner;
    int64_t earliest_ns = NEVER;
    for (size_t i = 0; i < (is_shared ? group->count : 1); i++) {
        struct channel *channel = is_shared ? group->members[i].channel : timer_owner;
        int64_t until_ns = fresh_until_ns(core, &channel->point);
        if (now_ns > until_ns) {
            if (!channel->fault && !core->stopping)
                note_stale(core, channel, now_ns);
            channel_mark(core, channel);
        } else if (until_ns < earliest_ns) {
            earliest_ns = until_ns;
            first_to_expire = channel;
        }
    }
    faults_watch_age(core, first_to_expire, now_ns);
}

void fault_update_from_block(struct core *core, struct channel *channel)
{
    if (channel->instance->is_lost)
        begin_fault(core, channel, &lost_value);
    else if (channel->fault)
        set_fault(core, channel, NULL);
}
