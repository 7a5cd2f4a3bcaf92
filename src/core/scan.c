/*
 * The scan: the one loop that acts on events. An event only changes records and marks their
 * channels. The scan then runs the watchdog, logic, publishing and the write transactions, in that
 * order, until nothing is marked. Nothing that it calls ever calls it.
 */
#include "core/core_logic.h"
#include "util/clock.h"

static void take_expired_timers(struct core *core, int64_t now_ns)
{
    for (size_t point; timers_take_expired(&core->timers, now_ns, &point);) {
        struct channel *channel = core->channels[point];
        channel_mark(core, channel);
        faults_check_age(core, channel, now_ns);
        if (is_output(channel) && point_takes_part_in_logic(config_of_channel(channel)))
            logic_touch(core->logic, point);
    }
}

static void take_changes(struct core *core, int64_t now_ns)
{
    for (size_t point; index_set_take(&core->changed, &point);) {
        struct channel *channel = core->channels[point];
        if (config_of_channel(channel)->output->pulse_ms && !core->stopping)
            pulse_advance(core, channel, now_ns);
        faults_watch_age(core, channel, now_ns);
        logic_input_update(core, channel, now_ns);
        /* An output runs on without its interlock's result only for as long as it is idle. */
        if (is_output(channel) && logic_is_running(core) && now_ns < logic_grace_ns(core->logic) &&
            interlock_is_undecided(core, channel))
            logic_touch(core->logic, point);
        persist_note_change(core, channel);
        index_set_add(&core->unpublished, point);
    }
}

/*
 * The first step gives the blocks the whole event. Each output that then moves is made known before
 * the next is decided, so that two that lock each other out never start together. That changes no
 * confirmed value, and so no block.
 */
static void run_logic(struct core *core, int64_t now_ns)
{
    for (size_t i = 0; i < core->polled_count; i++)
        logic_input_update(core, core->channels[core->polled[i]], now_ns);
    for (bool must_step = true;;) {
        size_t point;
        if (must_step) {
            take_changes(core, now_ns);
            logic_step(core->logic, logic_clock_of(core, now_ns));
        }
        if (!logic_take_result(core->logic, &point))
            break;
        struct channel *channel = core->channels[point];
        (channel->instance ? block_channel_update : output_logic_update)(core, channel, now_ns);
        must_step = core->changed.count > 0;
    }
    changeover_close(core);
}

int64_t core_scan(struct core *core, int64_t now_ns)
{
    int64_t due_ns;
    do {
        due_ns = watchdog_advance(core, now_ns);
        take_expired_timers(core, now_ns);
        if (logic_is_running(core))
            run_logic(core, now_ns);
        else
            take_changes(core, now_ns);
        publish_changes(core, now_ns);
    } while (transactions_step(core, now_ns) || core->changed.count > 0);

    due_ns = earlier(due_ns, persist_runtime_commit(core, now_ns));
    due_ns = earlier(due_ns, timers_due_ns(&core->timers));
    if (logic_is_running(core))
        due_ns = earlier(due_ns, logic_due_ns(core->logic));
    /* No transaction has an earlier deadline than the first. */
    if (core->transactions)
        due_ns = earlier(due_ns, core->transactions->deadline_ns);
    core_wake_by(core, due_ns);
    return due_ns;
}

void core_catch_up(struct core *core, int64_t now_ns)
{
    if (now_ns >= core->alarm_ns)
        core_scan(core, now_ns);
}

void core_update_totals(struct core *core, int64_t now_ns)
{
    for (size_t i = 0; logic_is_running(core) && i < core->image.config->point_count; i++) {
        if (core->channels[i]->instance && core->image.config->points[i].retention == RETAIN_COUNT)
            logic_touch(core->logic, i);
    }
    core_scan(core, now_ns);
}
