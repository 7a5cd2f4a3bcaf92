/* Applies what one job has revealed about a whole device to all of the device's points. */
#include "core/core_private.h"
#include "util/clock.h"

/*
 * The device has switched its outputs off. Off becomes their command, so that nothing restarts by
 * itself. Only an output with a `control` follows that again.
 */
static void note_outputs_cleared(struct core *core, struct device *device, int64_t now_ns)
{
    for (size_t i = 0; i < device->count; i++) {
        struct channel *channel = device->channels[i];
        struct output *output = channel->output;
        if (!is_output(channel))
            continue;
        output->level = value_in_range(config_of_channel(channel), 0);
        if (!config_of_channel(channel)->output->control.text) {
            output->claims |= 1U << CLAIM_COMMAND;
            output_override(output, output->level);
        }
        if (!isnan(output->proposal))
            channel->item->value = channel->item->result = output->proposal = output->command;
        output_invalidate(output);
        channel_changed(core, channel, now_ns);
    }
}

/*
 * Makes every point of a dead or suspect device due now, so that slow polls report the fault too.
 */
static void read_all_now(struct core *core, struct device *device, bool is_dead, int64_t now_ns)
{
    for (size_t i = 0; i < device->count; i++) {
        struct channel *channel = device->channels[i];
        if (channel->lifecycle != CHANNEL_ACTIVE || channel->health != HEALTH_GOOD ||
            !config_of_channel(channel)->driver->read)
            continue;
        channel_schedule(channel, earlier(channel->due_ns, now_ns));
        if (is_dead) {
            point_fault(&channel->point);
            channel_changed(core, channel, now_ns);
        }
    }
}

void device_take_status(struct core *core, struct device *device, int64_t now_ns)
{
    unsigned flags = device->job.status_flags;
    if (flags & DEVICE_CLEARED_OUTPUTS)
        note_outputs_cleared(core, device, now_ns);
    if (flags & (DEVICE_MAY_BE_DEAD | DEVICE_IS_DEAD))
        read_all_now(core, device, flags & DEVICE_IS_DEAD, now_ns);
}

void device_set_write_result(struct core *core, struct device *device, enum result_state state,
                             double raw, int64_t now_ns)
{
    if (state == RESULT_UNSENT || !isnan(raw))
        device->last_write_unsent = state == RESULT_UNSENT;
    if (device->schedule.is_valid && !device->schedule.shows_write_result)
        return;
    for (size_t i = 0; i < device->count; i++) {
        struct channel *channel = device->channels[i];
        struct point *point = &channel->point;
        if (!point->config->result_if_unsent || channel->health != HEALTH_GOOD)
            continue;
        if (state == RESULT_PENDING)
            point_fault(point);
        else
            point_take_sample(point, apply_unsent_result(channel, isnan(raw) ? point->raw : raw),
                              now_ns);
        channel_changed(core, channel, now_ns);
    }
}

double apply_unsent_result(const struct channel *channel, double raw)
{
    int unsent = config_of_channel(channel)->result_if_unsent;
    return unsent && channel->device->last_write_unsent && !isnan(raw) ? unsent : raw;
}
