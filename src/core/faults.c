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

/* The search for stale points visits every point, so searches are at least this far apart. */
#define SEARCH_GAP_NS (100 * NS_PER_MS)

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

static void schedule_stale_search(struct core *core, int64_t due_ns)
{
    core->stale_search_ns = earlier(core->stale_search_ns, due_ns);
    core_wake_by(core, due_ns);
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
    if (point->expires_ns != NEVER)
        schedule_stale_search(core, later(point->expires_ns + 1, now_ns + SEARCH_GAP_NS));
    if (!point_is_unusable(point->config, quality)) {
        end_fault(core, channel, now_ns);
        return;
    }
    if (point->is_lost)
        error_set(&cause, LOST_VALUE_TEXT);
    else
        validity_explain(point->config, point->raw, &cause);
    if (begin_fault(core, channel, &cause))
        log_fault(channel, now_ns);
}

/* A device that hangs reports nothing, so only the time shows that its points have gone stale. */
int64_t faults_advance(struct core *core, int64_t now_ns)
{
    if (now_ns < core->stale_search_ns)
        return core->stale_search_ns;
    int64_t due_ns = NEVER;
    for (size_t i = 0; core->generation && !core->stopping && i < core->image.config->point_count;
         i++) {
        struct channel *channel = core->channels[i];
        const struct point *point = &channel->point;
        if (!channel->device || channel->fault)
            continue;
        int64_t stale_ns = point->expires_ns;
        if (stale_ns == 0)
            stale_ns =
                core->applied_ns + later(FIRST_READING_NS, point->config->stale_ms * NS_PER_MS);
        if (now_ns > stale_ns)
            note_stale(core, channel, now_ns);
        else if (stale_ns != NEVER)
            due_ns = earlier(due_ns, later(stale_ns + 1, now_ns + SEARCH_GAP_NS));
    }
    return core->stale_search_ns = due_ns;
}

void faults_note_reload(struct core *core, int64_t now_ns)
{
    schedule_stale_search(core, now_ns + SEARCH_GAP_NS);
}
