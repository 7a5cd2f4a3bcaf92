/* Creates and destroys channels, tracks their health, and tells their workers of changes. */
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "core/core_private.h"
#include "logic/logic.h"
#include "util/clock.h"

#define RETRY_NS NS_PER_S

/* A new channel's second try waits this long, for the hardware's previous owner to release it. */
#define SECOND_TRY_NS (20 * NS_PER_MS)

static struct output no_output = {
    .proposal = NAN, .level = NAN, .furthest_sent = NAN, .sending = NAN, .confirmed = NAN};

struct channel *channel_create(struct generation *generation, size_t point,
                               struct channel_names names)
{
    const struct point_config *config = &generation->config->points[point];
    struct channel *channel = xcalloc(1, sizeof *channel);
    point_init(&channel->point, config);
    channel->output = &no_output;
    if (is_output(channel)) {
        channel->output = xcalloc(1, sizeof *channel->output);
        *channel->output = output_at_start(config);
    }
    channel->generation = generation_hold(generation);
    channel->index = point;
    channel->again_fd = -1;
    channel->retained = channel->forced_raw = NAN;
    channel->health = HEALTH_GOOD;
    channel->replacement = NO_POINT;
    channel->hardware = names.hardware;
    channel->group = names.group;
    return channel;
}

void channel_destroy(struct channel *channel)
{
    point_release(&channel->point);
    generation_drop(channel->generation);
    if (channel->output != &no_output)
        free(channel->output);
    free(channel->fault);
    free(channel);
}

void channel_watch(struct channel *channel, int fd)
{
    channel->device->watched_count += (size_t)(fd >= 0) - (size_t)(channel->again_fd >= 0);
    channel->again_fd = fd;
}

static void copy_target_to_point(struct channel *channel)
{
    struct point *point = &channel->point;
    point_set_value(point, output_target(channel->output, point->config));
    point->quality &= ~(unsigned)QUALITY_TRIPPED;
    if (output_is_claimed(channel->output, CLAIM_WATCHDOG))
        point->quality |= QUALITY_TRIPPED;
}

/*
 * When to write an output next: after a ramp's step, or at once for a new `control` value. An
 * output that drives itself through a circle waits for a scan, or it would keep its worker busy.
 */
static int64_t next_write_ns(const struct channel *channel, int64_t now_ns)
{
    const struct point_config *config = config_of_channel(channel);
    const struct output *output = channel->output;
    if (!config->output->control.text || output_target(output, config) == output->last_sent.value)
        return now_ns + SLEW_STEP_MS * NS_PER_MS;
    return output->reads_itself ? later(now_ns, output->written_ns + LOGIC_SCAN_NS) : now_ns;
}

void channel_changed(struct core *core, struct channel *channel, int64_t now_ns)
{
    struct device *device = channel->device;
    enum need need = channel_need(channel);
    if (is_output(channel)) {
        copy_target_to_point(channel);
        if (output_is_claimed(channel->output, CLAIM_WATCHDOG) && channel->index != NO_POINT)
            persist_keep_safe_value(core, channel);
        if (output_is_confirmed(channel->output, config_of_channel(channel)))
            channel->undo.state = UNDO_NONE;
    }
    /* Cancel the running job: it must not delay a safe value, and its data may be out of date. */
    if (need <= NEED_FINAL_WRITE &&
        (channel->index != NO_POINT || channel->output->sync == SYNC_WRITING))
        device->job.cancelled = true;
    if (need == NEED_LATER && channel->health == HEALTH_GOOD)
        channel_schedule(channel, earlier(channel->due_ns, next_write_ns(channel, now_ns)));
    if (need != NEED_NOTHING) {
        schedule_note_need(channel, need);
        device_wake(core, device);
    }
    channel_mark(core, channel);
}

void channel_set_health(struct core *core, struct channel *channel, enum health health)
{
    bool was_untried = channel->health < HEALTH_GOOD;
    channel->health = health;
    core->untried += (size_t)(health < HEALTH_GOOD) - (size_t)was_untried;
    if (was_untried && core->untried == 0)
        core_wake(core, core->wakeups.status);
}

/*
 * When a device recovers, all its failed safe values are written at once, ahead of other retries.
 */
static void retry_safe_values(struct core *core, struct device *device, int64_t now_ns)
{
    if (now_ns < device->safe_retry_ns + RETRY_NS / 2)
        return;
    device->safe_retry_ns = now_ns;
    for (size_t i = 0; i < device->count; i++) {
        struct channel *channel = device->channels[i];
        if (is_output(channel) && channel->health == HEALTH_FAILED &&
            channel->output->last_sent.claim > CLAIM_COMMAND) {
            output_invalidate(channel->output);
            channel_changed(core, channel, now_ns);
        }
    }
}

void channel_note_success(struct core *core, struct channel *channel, int64_t now_ns)
{
    struct device *device = channel->device;
    bool recovered = channel->health == HEALTH_FAILED;
    channel_set_health(core, channel, HEALTH_GOOD);
    if (recovered)
        retry_safe_values(core, device, now_ns);
    fault_update_from_reading(core, channel, now_ns);
}

void channel_note_failure(struct core *core, struct channel *channel, const struct error *error,
                          int64_t now_ns)
{
    static const enum health worse[] = {[HEALTH_NEW] = HEALTH_SECOND_TRY,
                                        [HEALTH_SECOND_TRY] = HEALTH_FAILED,
                                        [HEALTH_GOOD] = HEALTH_FAILED_ONCE,
                                        [HEALTH_FAILED_ONCE] = HEALTH_FAILED,
                                        [HEALTH_FAILED] = HEALTH_FAILED};
    channel_set_health(core, channel, worse[channel->health]);
    point_fault(&channel->point);
    channel_watch(channel, -1);
    if (channel->health == HEALTH_SECOND_TRY) {
        channel_schedule(channel, now_ns + SECOND_TRY_NS);
        return;
    }
    channel_schedule(channel, channel->health == HEALTH_FAILED_ONCE
                                  ? now_ns
                                  : (now_ns / RETRY_NS + 1) * RETRY_NS);
    fault_set_from_device(core, channel, error, now_ns);
}
