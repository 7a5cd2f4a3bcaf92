/* The core's set-up and teardown, the events of the clock, and its queries for `status`. */
#include <stdlib.h>
#include <string.h>

#include "core/core_logic.h"
#include "util/clock.h"
#include "util/thread.h"

void core_init(struct core *core, struct core_wakeups wakeups, struct state *saved, bool can_save,
               int64_t now_ns)
{
    *core = (struct core){0};
    core->image.status.started_ns = now_ns;
    lock_init(&core->published.lock);
    core->wakeups = wakeups;
    core->alarm_ns = NEVER;
    persist_init(&core->persist, saved, can_save);
}

void core_release(struct core *core)
{
    for (size_t i = 0; core->generation && i < core->image.config->point_count; i++)
        changeover_leave(core, core->channels[i]);
    logic_destroy(core->logic);
    logic_destroy(core->logic_copy);
    for (struct device *device = core->devices; device; device = device->next) {
        for (size_t i = 0; i < device->count; i++) {
            if (device->channels[i]->index == NO_POINT)
                channel_destroy(device->channels[i]);
        }
    }
    while (core->devices)
        device_destroy(core, core->devices);
    abandoned_release(core);
    for (size_t i = 0; core->generation && i < core->image.config->point_count; i++)
        channel_destroy(core->channels[i]);
    publish_release(core);
    generation_drop(core->generation);
    generations_free(core_take_retired(core));
    persist_release(&core->persist);
    event_queue_subscribe(core, NO_WAKEUP, 0);
    index_set_release(&core->changed);
    index_set_release(&core->unpublished);
    timers_release(&core->timers);
    free(core->polled);
    free(core->channels);
    free(core->image.points);
    free(core->plan.writes);
    free(core->pending_wakeups);
}

int64_t core_advance(struct core *core, int64_t now_ns)
{
    core->alarm_ns = 0; /* the clock thread is running, so core_wake_by() need not wake it */
    int64_t due_ns = release_advance(core, now_ns);
    due_ns = earlier(due_ns, core_scan(core, now_ns));
    core->alarm_ns = earlier(due_ns, persist_advance(core, now_ns));
    return core->alarm_ns;
}

void core_stop(struct core *core, int64_t now_ns)
{
    watchdog_stop(core);
    core_update_totals(core, now_ns);
    core->stopping = true;
    core_scan(core, now_ns); /* refuses the writes in progress */
    persist_note_counts(core);
    release_all(core, now_ns);
    core_scan(core, now_ns);
}

bool core_is_settled(const struct core *core)
{
    for (const struct device *device = core->devices; device; device = device->next) {
        if (device->releasing_count || device->closing_count)
            return false;
    }
    return core->untried == 0 && persist_is_idle(core);
}

const char *core_fault_of(const struct core *core, size_t index)
{
    return core->channels[index]->fault;
}

bool core_has_temporary_command(const struct core *core, size_t index)
{
    return core->channels[index]->has_temporary_command;
}

static void visit_channel(const struct channel *channel, enum point_problem kind,
                          problem_visitor *visit, void *context)
{
    const struct point_config *point = config_of_channel(channel);
    visit(context,
          &(struct problem){kind, point->name, point->channel, channel->fault,
                            channel->generation->number, channel_index_in_config(channel)});
}

void core_visit_problems(const struct core *core, problem_visitor *visit, void *context)
{
    for (const struct device *device = core->devices; device; device = device->next) {
        for (size_t i = 0; i < device->count; i++) {
            const struct channel *channel = device->channels[i];
            if (channel->lifecycle == CHANNEL_ACTIVE && channel->undo.state != UNDO_NONE)
                visit_channel(channel, PROBLEM_NOT_UNDONE, visit, context);
            else if (channel->lifecycle == CHANNEL_ABANDONING)
                visit_channel(channel, PROBLEM_ABANDONED, visit, context);
            else if (is_releasing(channel) && output_has_safe_value(config_of_channel(channel)))
                visit_channel(channel, PROBLEM_RELEASING, visit, context);
        }
    }
    abandoned_visit(core, visit, context);
}
