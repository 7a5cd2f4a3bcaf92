/*
 * Applies the result of a finished job to its channels. A reload may have come while the job ran.
 */
#include <math.h>

#include "core/core_private.h"
#include "model/scaling.h"
#include "util/clock.h"

static void take_output_write(struct core *core, const struct job *job, size_t part, int64_t now_ns)
{
    const struct io_request *io = &job->ios[part];
    struct channel *channel = job->parts[part].channel;
    const struct point_config *config = config_of_channel(channel);
    struct output *output = channel->output;
    bool succeeded = io->outcome != IO_FAILED;
    /* A write that succeeds after its refusal has put nothing back. */
    if (output->last_sent.value == output_target(output, config) ||
        (!succeeded && isnan(output->proposal)))
        undo_note_write(core, channel, succeeded, now_ns);
    if (!succeeded) {
        output->sync = SYNC_UNKNOWN;
        if (!isnan(io->found))
            output->level = value_in_range(config, io->found);
        channel_note_failure(core, channel, &io->error, now_ns);
        return;
    }
    output->sync = SYNC_CONFIRMED;
    output->furthest_sent = NAN;
    output->level = same_scaling(io->point, config) ? job->parts[part].level
                                                    : scale_to_value(&config->curve, io->raw);
    channel->point.raw = io->raw;
    point_refresh(&channel->point, now_ns);
    channel_note_success(core, channel, now_ns);
    channel_schedule(channel, next_period_ns(config->period_ms, now_ns));
    if (!same_setup(io->point, config))
        output_invalidate(output);
}

/* Applies a write to a setting or a command, or the undo of a setting. */
static void take_setting_write(struct core *core, const struct job *job, int64_t now_ns)
{
    const struct io_request *io = &job->ios[0];
    struct channel *channel = job->parts[0].channel;
    if (!job->parts[0].item)
        undo_note_write(core, channel, io->outcome != IO_FAILED, now_ns);
    else if (channel->undo.state == UNDO_WRITE)
        channel->undo.state = UNDO_CHECK;
    if (io->outcome == IO_FAILED && io->was_declined) {
        /* Its reading stands, so that a bad set point trips no interlock. */
        if (log_limit_allows(&core->refusal_limit, "refused writes", now_ns))
            log_line(LOG_WARNING, "A write to point \"%s\" is refused: %s", io->point->name,
                     io->error.text);
        channel_schedule(channel, now_ns);
        return;
    }
    if (io->outcome == IO_FAILED) {
        /* The point's value is unknown until the read that follows at once. */
        channel_set_health(core, channel, HEALTH_GOOD);
        channel_note_failure(core, channel, &io->error, now_ns);
        return;
    }
    if (!job->parts[0].item)
        point_take_sample(&channel->point, io->raw, job->began_ns);
    else if (job->transaction)
        job->parts[0].item->taken = io->raw;
    channel_schedule(channel, now_ns);
}

/* Records how the job went for the request that waits for it. A cancelled item is due again. */
static void finish_item(struct job *job, size_t part, int64_t now_ns)
{
    struct item *item = job->parts[part].item;
    enum io_outcome outcome = job->ios[part].outcome;
    if (outcome == IO_CANCELLED) {
        item->channel->output->proposal = NAN;
        item->progress = PROGRESS_DUE;
        schedule_note_item(item->channel);
        return;
    }
    item->progress =
        job->kind == JOB_WRITE && outcome == IO_FAILED ? PROGRESS_FAILED : PROGRESS_DONE;
    item->done_ns = now_ns;
    job->transaction->items_left--;
}

static void take_write(struct core *core, struct job *job, size_t part, int64_t now_ns)
{
    struct channel *channel = job->parts[part].channel;
    struct io_request *io = &job->ios[part];
    channel->handle = io->handle;
    channel->output->sending = NAN;
    io->raw = raw_rescaled(io->point, config_of_channel(channel), io->raw);
    if (io->outcome == IO_CANCELLED && is_output(channel))
        output_invalidate(channel->output);
    else if (is_output(channel))
        take_output_write(core, job, part, now_ns);
    else if (io->outcome != IO_CANCELLED)
        take_setting_write(core, job, now_ns);
}

static void take_parts(struct core *core, struct device *device, int64_t now_ns)
{
    struct job *job = &device->job;
    if (job->kind == JOB_READ)
        job_take_read(core, job, now_ns);
    for (size_t i = 0; i < job->count; i++) {
        if (job->kind == JOB_WRITE)
            take_write(core, job, i, now_ns);
        if (job->transaction)
            finish_item(job, i, now_ns);
    }
    bool has_written = job->kind == JOB_WRITE;
    if (has_written && !is_output(job->parts[0].channel))
        device_set_write_result(core, device, RESULT_RECEIVED, job->ios[0].result, now_ns);
    if (job->purpose == PURPOSE_CORRECTION || job->purpose == PURPOSE_REQUEST)
        device->writing_ns += 1 + now_ns - job->began_ns;
    job->kind = JOB_NONE;
    device_take_status(core, device, now_ns);
    for (size_t i = 0; i < job->count; i++) {
        struct channel *channel = job->parts[i].channel;
        /* A channel that was only read back, or whose job was cancelled, is still due. */
        channel_schedule(channel, channel->due_ns);
        if (has_written || job->purpose != PURPOSE_ROUTINE)
            channel_changed(core, channel, now_ns);
        release_check_done(core, channel, now_ns);
    }
}

void job_finish(struct core *core, struct device *device, int64_t now_ns)
{
    struct job *job = &device->job;
    if (job->kind == JOB_END) {
        device_destroy(core, device);
        return;
    }
    core_catch_up(core, now_ns);
    if (job->kind == JOB_MAINTAIN) {
        device->maintain_ns = job->until_ns;
        device->due_ns = earlier(device->due_ns, job->until_ns);
        device_take_status(core, device, now_ns);
    } else if (job->kind == JOB_CLOSE) {
        release_note_closed(core, device);
    } else {
        take_parts(core, device, now_ns);
    }
    for (size_t i = 0; i < job->count; i++)
        generation_drop(job->parts[i].generation);
    job->count = 0;
    job->kind = JOB_NONE;
    core_scan(core, now_ns);
}
