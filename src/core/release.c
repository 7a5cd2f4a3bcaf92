/* Releases hardware at a stop or a reload, once it is safe or its retries have run out. */
#include "core/core_private.h"
#include "util/clock.h"
#include "util/str.h"

/* How long an output that fails is retried. Each gets at least two tries. */
#define STOP_RETRY_FOR_NS (2 * NS_PER_S)
#define RELOAD_RETRY_FOR_NS (10 * NS_PER_S)

/* A call has hung once it takes this much longer than its equipment's time-outs allow. */
#define HANG_NS (3 * NS_PER_S)

/* The output that took over the channel's name no longer counts as on because of it. */
static void forget_old_pin(struct core *core, struct channel *channel)
{
    if (channel->replacement == NO_POINT)
        return;
    core->channels[channel->replacement]->output.old_pin_count--;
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
        output_claim_safety(&channel->output, config, CLAIM_RELEASE);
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
        log_unsafe(core, channel, "it is let go as it is");
        set_lifecycle(core, channel, CHANNEL_ABANDONING);
    }
}

static const char *connection_of(const struct point_config *point)
{
    return point->device_config ? device_line(point->device_config) : NULL;
}

/*
 * True if an old output has the hardware of a new one. Absent hardware could not be identified, so
 * an abandoned output is also compared by the text of its config.
 */
static bool has_same_hardware(const struct channel *channel, const struct channel *new_output)
{
    const struct point_config *old = config_of_channel(channel);
    const struct point_config *new = config_of_channel(new_output);
    bool same_config_text = channel->lifecycle == CHANNEL_ABANDONED &&
                            str_equal(old->channel, new->channel) &&
                            str_equal(connection_of(old), connection_of(new));
    return is_output(channel) && old->adapter == new->adapter &&
           (same_config_text || str_equal(channel->hardware, new_output->hardware));
}

/* When a new output takes over hardware, the old output no longer has to make it safe. */
void release_hand_over(struct core *core, const struct channel *new_output)
{
    struct device *device = new_output->device;
    for (size_t i = 0; (device->releasing_count || device->closing_count) && i < device->count;
         i++) {
        struct channel *channel = device->channels[i];
        if (channel->lifecycle != CHANNEL_ACTIVE && has_same_hardware(channel, new_output))
            set_lifecycle(core, channel, CHANNEL_CLOSING);
    }
    for (struct channel **link = &core->abandoned; *link;) {
        struct channel *channel = *link;
        if (!has_same_hardware(channel, new_output)) {
            link = &channel->next_abandoned;
            continue;
        }
        *link = channel->next_abandoned;
        channel_destroy(channel);
    }
}

void release_note_closed(struct core *core, struct device *device)
{
    for (size_t i = 0; i < device->job.count; i++) {
        struct channel *channel = device->job.parts[i].channel;
        channel_watch(channel, -1);
        channel->handle = channel->device = NULL;
        channel->lifecycle =
            channel->lifecycle == CHANNEL_ABANDONING ? CHANNEL_ABANDONED : CHANNEL_CLOSED;
    }
    size_t remaining = 0;
    for (size_t i = 0; i < device->count; i++) {
        struct channel *channel = device->channels[i];
        if (channel->lifecycle < CHANNEL_CLOSED) {
            device->channels[remaining++] = channel;
        } else if (channel->lifecycle == CHANNEL_ABANDONED) {
            channel->next_abandoned = core->abandoned;
            core->abandoned = channel;
        } else if (channel->index == NO_POINT) {
            channel_destroy(channel);
        }
    }
    device->closing_count -= device->job.count;
    device->count = remaining;
    device_arrange(device);
    core_wake(core, core->wakeups.status);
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
