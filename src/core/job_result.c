/*
 * Applies the result of a finished job to its channels. A reload may have come while the job ran.
 */
#include <math.h>

#include "core/core_private.h"
#include "model/scaling.h"
#include "util/clock.h"

/* A read that is quicker than this may have come from an adapter's cache. */
#define REAL_READ_NS NS_PER_MS

static void schedule_next_period(struct channel *channel, int64_t now_ns, int64_t sooner_ns)
{
    int64_t period_ns = config_of_channel(channel)->period_ms * NS_PER_MS;
    /* Periods count from one origin, so points that are due together share a wake-up. */
    int64_t due_ns = period_ns ? (now_ns / period_ns + 1) * period_ns : NEVER;
    channel_schedule(channel, earlier(due_ns, sooner_ns));
}

static void take_output_write(struct core *core, const struct job *job, size_t part, int64_t now_ns)
{
    const struct io_request *io = &job->ios[part];
    struct channel *channel = job->parts[part].channel;
    const struct point_config *config = config_of_channel(channel);
    struct output *output = &channel->output;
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
    schedule_next_period(channel, now_ns, NEVER);
    if (!same_setup(io->point, config))
        output_invalidate(output);
}

/* Applies a read of an output: a periodic check, or the read before a ramp. */
static void take_read_back(struct core *core, const struct job *job, int64_t now_ns)
{
    struct channel *channel = job->parts[0].channel;
    struct output *output = &channel->output;
    bool good = job->ios[0].outcome != IO_FAILED;
    bool was_found = isfinite(job->sample.found);
    bool is_read_back = output->sync != SYNC_CONFIRMED;
    if (good && !is_read_back) {
        point_refresh(&channel->point, job->began_ns);
        fault_update_from_reading(core, channel, now_ns);
        schedule_next_period(channel, job->began_ns, NEVER);
        return;
    }
    output->sync = good || was_found ? SYNC_READ_BACK : SYNC_UNKNOWN;
    if (was_found)
        output->level = value_in_range(config_of_channel(channel), job->sample.found);
    if (is_read_back && output->sync == SYNC_READ_BACK)
        return;
    if (!was_found)
        undo_note_write(core, channel, false, now_ns);
    /* It counts as a try for a ramp, but not for a safe value that was claimed meanwhile. */
    if (output_needs_read_back(output, config_of_channel(channel)) && is_read_back)
        output->last_sent = output_setpoint(output, config_of_channel(channel));
    channel_note_failure(core, channel, &job->ios[0].error, now_ns);
}

/* Measures how long the device's reads take, for transactions that read settings first. */
static void time_read(struct device *device, int64_t now_ns)
{
    int64_t took_ns = now_ns - device->job.began_ns;
    if (took_ns < REAL_READ_NS && now_ns < device->read_timed_ns + NS_PER_S)
        return;
    device->read_ns = took_ns;
    device->read_timed_ns = now_ns;
}

/* Applies a read of an input, a counter or a setting. */
static void take_sample(struct core *core, const struct job *job, int64_t now_ns)
{
    struct channel *channel = job->parts[0].channel;
    const struct sample *sample = &job->sample;
    double raw = job->ios[0].outcome == IO_FAILED ? NAN : apply_unsent_result(channel, sample->raw);
    raw = isnan(channel->forced_raw) ? raw : channel->forced_raw;
    undo_note_read(core, channel, raw, now_ns);
    /* While an earlier refused write is being put back, its value is none to return to. */
    if (job->transaction)
        job->parts[0].item->before = undo_is_pending(channel) ? channel->undo.before : raw;
    if (!isfinite(raw)) {
        static const struct error forced_fault = {"it was given a fault by `rtuio set`"};
        channel_note_failure(core, channel, isinf(raw) ? &forced_fault : &job->ios[0].error,
                             now_ns);
        return;
    }
    /* A write that is not accepted yet, or is being put back, is not shown. */
    if (config_of_channel(channel)->kind == POINT_SETTING && undo_is_pending(channel))
        raw = channel->undo.before;
    else if (config_of_channel(channel)->kind == POINT_SETTING && item_under_way(channel) &&
             !isnan(channel->point.raw))
        raw = channel->point.raw;
    /* The age counts from before the call, so a reading that was long on its way is not fresh. */
    if (config_of_channel(channel)->kind == POINT_COUNTER)
        point_take_pulses(&channel->point, (uint64_t)raw, sample->last_pulse_ns, sample->now_ns);
    else
        point_take_sample(&channel->point, raw, earlier(sample->taken_ns, sample->now_ns));
    time_read(channel->device, now_ns);
    channel_note_success(core, channel, now_ns);
    channel_watch(channel, sample->again_fd);
    schedule_next_period(channel, sample->now_ns, sample->again_ns);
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
    if (job->transaction)
        job->parts[0].item->taken = io->raw;
    else if (!job->parts[0].item)
        point_take_sample(&channel->point, io->raw, job->began_ns);
    channel_schedule(channel, now_ns);
}

/* Makes a cancelled read or write due again. It runs if it is still needed then. */
static void requeue_cancelled(struct job *job, size_t part)
{
    struct channel *channel = job->parts[part].channel;
    if (job->kind == JOB_READ)
        channel_schedule(channel, job->began_ns);
    else if (is_output(channel))
        output_invalidate(&channel->output);
    if (!job->transaction)
        return;
    channel->output.proposal = NAN;
    job->parts[part].item->progress = PROGRESS_DUE;
    channel->device->due_items++;
}

static void take_part(struct core *core, struct job *job, size_t part, int64_t now_ns)
{
    struct channel *channel = job->parts[part].channel;
    struct io_request *io = &job->ios[part];
    channel->handle = io->handle;
    channel->output.sending = NAN;
    io->raw = raw_rescaled(io->point, config_of_channel(channel), io->raw);
    if (job->kind == JOB_READ)
        job->sample.found = raw_rescaled(io->point, config_of_channel(channel), job->sample.found);
    if (job->ios[part].outcome == IO_CANCELLED) {
        requeue_cancelled(job, part);
        return;
    }
    if (job->kind == JOB_READ)
        (is_output(channel) ? take_read_back : take_sample)(core, job, now_ns);
    else if (is_output(channel))
        take_output_write(core, job, part, now_ns);
    else
        take_setting_write(core, job, now_ns);
    if (!job->transaction)
        return;

    bool failed = job->kind == JOB_WRITE && job->ios[part].outcome == IO_FAILED;
    job->parts[part].item->progress = failed ? PROGRESS_FAILED : PROGRESS_DONE;
    job->parts[part].item->done_ns = now_ns;
    job->transaction->items_left--;
}

static void take_parts(struct core *core, struct device *device, int64_t now_ns)
{
    struct job *job = &device->job;
    for (size_t i = 0; i < job->count; i++)
        take_part(core, job, i, now_ns);
    if (job->kind == JOB_WRITE && !is_output(job->parts[0].channel))
        device_set_write_result(core, device, RESULT_RECEIVED, job->ios[0].result, now_ns);
    if (job->purpose == PURPOSE_CORRECTION || job->purpose == PURPOSE_REQUEST)
        device->writing_ns += 1 + now_ns - job->began_ns;
    job->kind = JOB_NONE;
    device_take_status(core, device, now_ns);
    for (size_t i = 0; i < job->count; i++) {
        /* A channel that was only read back, or whose job was cancelled, is still due. */
        channel_schedule(job->parts[i].channel, job->parts[i].channel->due_ns);
        channel_changed(core, job->parts[i].channel, now_ns);
        release_check_done(core, job->parts[i].channel, now_ns);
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
