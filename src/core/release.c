/* Releases hardware at a stop or a reload, once it is safe or its retries have run out. */
#include <stdlib.h>

#include "core/core_private.h"
#include "core/hand_over.h"
#include "util/clock.h"
#include "util/str.h"

/* How long an output that fails is retried. Each gets at least two tries. */
#define STOP_RETRY_FOR_NS (2 * NS_PER_S)
#define RELOAD_RETRY_FOR_NS (10 * NS_PER_S)

/* A call has hung once it takes this much longer than its equipment's time-outs allow. */
#define HANG_NS (3 * NS_PER_S)

/*
 * Closing costs a pass over the device's channels, so failed outputs are abandoned only once they
 * are this share of those in release.
 */
#define ABANDON_ONE_IN 16

/* With more configs than this in use, the removed points of a hung device are not kept waiting. */
#define GENERATIONS_MAX 4

/* The output that took over the channel's name no longer counts as on because of it. */
static void forget_old_pin(struct core *core, struct channel *channel)
{
    if (channel->replacement == NO_POINT)
        return;
    core->channels[channel->replacement]->output->old_pin_count--;
    index_set_add(&core->changed, channel->replacement);
    channel->replacement = NO_POINT;
}

static void set_lifecycle(struct core *core, struct channel *channel, enum lifecycle lifecycle)
{
    struct device *device = channel->device;
    device->releasing_count -= is_releasing(channel);
    device->closing_count -= channel->lifecycle >= CHANNEL_CLOSING;
    channel->lifecycle = lifecycle;
    device->releasing_count += is_releasing(channel);
    device->closing_count += lifecycle >= CHANNEL_CLOSING;
    if (lifecycle >= CHANNEL_CLOSING) {
        channel_set_health(core, channel, HEALTH_GOOD);
        forget_old_pin(core, channel);
    }
    device_wake(core, device);
}

/*
 * When the current job counts as hung. Uses the job's own config, since `make-safe` has none in
 * force.
 */
static int64_t hung_by_ns(const struct device *device)
{
    const struct job *job = &device->job;
    int64_t limit_ns = HANG_NS;
    if (job->count) {
        const struct device_config *device_config = job->ios[0].point->device_config;
        int timeout_ms = job->parts[0].generation->config->modbus.write_timeout_ms;
        limit_ns = later(HANG_NS, timeout_ms * NS_PER_MS) +
                   (device_config ? device_config->call_ms * NS_PER_MS : 0);
    }
    return later(device->job.began_ns + limit_ns, device->release_began_ns + STOP_RETRY_FOR_NS);
}

/* True if a release waits for the device's current job, which is not yet known to hang. */
static bool may_hang(const struct device *device)
{
    return device->job.kind >= JOB_END &&
           (device->releasing_count || device->closing_count || !device->count) &&
           device->hung_job_ns != device->job.began_ns;
}

void release_arm_hang_timer(struct core *core, const struct device *device)
{
    if (may_hang(device))
        core_wake_by(core, hung_by_ns(device));
}

void release_begin(struct core *core, struct channel *channel, int64_t now_ns)
{
    const struct point_config *config = config_of_channel(channel);
    struct device *device = channel->device;
    channel->release_deadline_ns =
        now_ns + (core->stopping ? STOP_RETRY_FOR_NS : RELOAD_RETRY_FOR_NS);
    device->release_began_ns = now_ns;
    device->hung_job_ns = NEVER;
    if (is_output(channel)) {
        output_claim_safety(channel->output, config, CLAIM_RELEASE);
        if (channel->health == HEALTH_FAILED)
            channel->health = HEALTH_FAILED_ONCE;
    }
    set_lifecycle(core, channel,
                  output_has_safe_value(config) || undo_is_pending(channel) ? CHANNEL_RELEASING
                                                                            : CHANNEL_CLOSING);
    channel_changed(core, channel, now_ns);
    release_arm_hang_timer(core, device);
}

static void log_unsafe(const struct core *core, const struct channel *channel,
                       const char *consequence)
{
    const struct point_config *config = config_of_channel(channel);
    /* A stop logs all unsafe outputs together, at its end. */
    if (!core->stopping)
        log_line(LOG_ERR,
                 "point \"%s\" (%s) has left the config, and did not take its safe value; %s",
                 config->name, config->channel, consequence);
}

static void abandon(struct core *core, struct channel *channel)
{
    log_unsafe(core, channel, "it is let go as it is");
    set_lifecycle(core, channel, CHANNEL_ABANDONING);
}

static void abandon_those_out_of_time(struct core *core, struct device *device)
{
    device->failures_out_of_time = 0;
    for (size_t i = 0; i < device->count; i++) {
        struct channel *channel = device->channels[i];
        if (is_releasing(channel) && channel->is_out_of_time)
            abandon(core, channel);
    }
}

/*
 * Call after each job for the channel. Closes it if it is safe, or abandons it if its time is up.
 */
void release_check_done(struct core *core, struct channel *channel, int64_t now_ns)
{
    const struct point_config *config = config_of_channel(channel);
    if (!is_releasing(channel))
        return;
    bool out_of_time = channel->health == HEALTH_FAILED && now_ns >= channel->release_deadline_ns;
    if (!output_has_safe_value(config)) {
        if (out_of_time && undo_is_pending(channel))
            undo_give_up(core, channel, "its device does not answer", now_ns);
        if (!undo_is_pending(channel))
            set_lifecycle(core, channel, CHANNEL_CLOSING);
    } else if (channel_need(channel) == NEED_NOTHING) {
        set_lifecycle(core, channel, CHANNEL_CLOSING);
    } else if (out_of_time && channel_need(channel) == NEED_LATER) {
        struct device *device = channel->device;
        channel->is_out_of_time = true;
        if (++device->failures_out_of_time * ABANDON_ONE_IN >= device->releasing_count)
            abandon_those_out_of_time(core, device);
    }
}

/* When a new output takes over hardware, the old output no longer has to make it safe. */
void release_hand_over(struct core *core, const struct new_outputs *outputs)
{
    for (struct device *device = core->devices; device; device = device->next) {
        for (size_t i = 0; (device->releasing_count || device->closing_count) && i < device->count;
             i++) {
            struct channel *channel = device->channels[i];
            if (channel->index == NO_POINT && is_output(channel) &&
                new_outputs_have_hardware(outputs, output_identity_of(channel)))
                set_lifecycle(core, channel, CHANNEL_CLOSING);
        }
    }
    abandoned_hand_over(core, outputs);
}

static void note_channel_closed(struct channel *channel)
{
    channel_watch(channel, -1);
    channel->device->closing_count--;
    channel->handle = channel->device = NULL;
    channel->lifecycle =
        channel->lifecycle == CHANNEL_ABANDONING ? CHANNEL_ABANDONED : CHANNEL_CLOSED;
}

static void remove_closed(struct core *core, struct device *device)
{
    size_t remaining = 0;
    for (size_t i = 0; i < device->count; i++) {
        struct channel *channel = device->channels[i];
        if (channel->lifecycle == CHANNEL_ABANDONED)
            abandoned_add(core, channel);
        if (channel->lifecycle < CHANNEL_CLOSED)
            device->channels[remaining++] = channel;
        else if (channel->index == NO_POINT)
            channel_destroy(channel);
    }
    device->count = remaining;
    device_renumber(device);
    abandoned_forget_oldest(core);
    core_wake(core, core->wakeups.status);
}

void release_note_closed(struct core *core, struct device *device)
{
    for (size_t i = 0; i < device->job.count; i++)
        note_channel_closed(device->job.parts[i].channel);
    remove_closed(core, device);
}

/* Lets go of the removed channels that the hung worker neither holds nor has to close. */
static void let_go_of_waiting(struct core *core, struct device *device, int64_t now_ns)
{
    bool *is_in_job = xcalloc(device->count, sizeof *is_in_job);
    for (size_t i = 0; i < device->job.count; i++)
        is_in_job[device->job.parts[i].channel->slot] = true;
    for (size_t i = 0; device->job.kind == JOB_READ && i < device->job.read.count; i++)
        is_in_job[device->job.members[i]->channel->slot] = true;
    for (size_t i = 0; i < device->count; i++) {
        struct channel *channel = device->channels[i];
        if (channel->index != NO_POINT || is_in_job[i] || channel->handle ||
            undo_is_pending(channel) || now_ns < channel->release_deadline_ns)
            continue;
        if (is_releasing(channel))
            abandon(core, channel);
        note_channel_closed(channel);
    }
    free(is_in_job);
    remove_closed(core, device);
}

/* Otherwise each reload that removes a point of a hung device would keep one more config alive. */
void release_let_go_of_hung(struct core *core, int64_t now_ns)
{
    for (struct device *device = core->devices; device; device = device->next) {
        if (core->generation_count > GENERATIONS_MAX && device_is_busy(device) &&
            now_ns >= device->job.began_ns + RELOAD_RETRY_FOR_NS)
            let_go_of_waiting(core, device, now_ns);
    }
}

/* Marks the channels of a hung device. They stay open, and are written if the call ever returns. */
static void note_hung(struct core *core, struct device *device, int64_t now_ns)
{
    device->hung_job_ns = device->job.began_ns;
    for (size_t i = 0; i < device->count; i++) {
        struct channel *channel = device->channels[i];
        if (channel->lifecycle != CHANNEL_RELEASING)
            continue;
        channel->lifecycle = CHANNEL_HUNG;
        if (output_has_safe_value(config_of_channel(channel)))
            log_unsafe(core, channel, "its device hangs");
        else if (core->stopping)
            undo_give_up(core, channel, "its device hangs", now_ns);
    }
    core_wake(core, core->wakeups.status);
}

int64_t release_advance(struct core *core, int64_t now_ns)
{
    int64_t due_ns = NEVER;
    for (struct device *device = core->devices; device; device = device->next) {
        if (!may_hang(device))
            continue;
        if (now_ns >= hung_by_ns(device))
            note_hung(core, device, now_ns);
        else
            due_ns = earlier(due_ns, hung_by_ns(device));
    }
    return due_ns;
}

void release_all(struct core *core, int64_t now_ns)
{
    for (struct device *device = core->devices; device; device = device->next) {
        for (size_t i = 0; i < device->count; i++) {
            struct channel *channel = device->channels[i];
            if (channel->lifecycle == CHANNEL_ACTIVE)
                release_begin(core, channel, now_ns);
            channel->release_deadline_ns =
                earlier(channel->release_deadline_ns, now_ns + STOP_RETRY_FOR_NS);
        }
    }
}

bool core_has_stopped(const struct core *core)
{
    for (const struct device *device = core->devices; device; device = device->next) {
        if (device->job.kind < JOB_END || device->hung_job_ns != device->job.began_ns)
            return false;
    }
    return true;
}
