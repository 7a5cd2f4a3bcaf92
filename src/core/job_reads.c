/*
 * A read job: which points its exchange is to carry, and how its samples are stored. Each point in
 * the reply takes its value, whatever its own period, so that nobody sees a part of a reply. A
 * reload may have come while the job ran.
 */
#include <math.h>
#include <stdlib.h>

#include "core/core_private.h"

#define SOURCE_WAIT_MAX_NS NS_PER_S

/* How many channels ahead their records are fetched into the processor's cache. */
#define PREFETCH_DISTANCE 16

/* Only the points of a `devices` entry can be read before a write has opened them. */
bool channel_must_read_back(const struct channel *channel)
{
    const struct point_config *config = config_of_channel(channel);
    return config->device_config && config->driver->read &&
           output_needs_read_back(channel->output, config);
}

bool channel_awaits_source(const struct core *core, const struct channel *channel, int64_t now_ns)
{
    size_t source = config_of_channel(channel)->source;
    return source != NO_POINT && channel->index != NO_POINT &&
           core->channels[source]->health < HEALTH_GOOD &&
           now_ns < core->applied_ns + SOURCE_WAIT_MAX_NS;
}

/* False for an output that waits for a write: its hardware is not expected to have the value. */
static bool output_takes_read(const struct channel *channel)
{
    return channel_need(channel) == NEED_NOTHING || channel_must_read_back(channel);
}

/* Whether a read that is done for another point includes this channel. */
static bool is_carried(const struct core *core, const struct channel *channel, int64_t now_ns)
{
    if (is_output(channel))
        return output_takes_read(channel);
    /* Hardware that would not open is tried at its own retry time. */
    if (config_of_channel(channel)->driver->open && !channel->handle && channel->due_ns > now_ns)
        return channel->writer != NULL;
    return channel->writer || !channel_awaits_source(core, channel, now_ns);
}

static const struct source_reading *read_source(const struct core *core, struct job *job,
                                                const struct channel *channel)
{
    size_t index = config_of_channel(channel)->source;
    struct source_reading *result = arena_allocate(&job->read.arena, 1, sizeof *result);
    if (channel->index != NO_POINT) {
        const struct point *source = core->image.points[index];
        struct reading reading = image_read(&core->image, index, FIELD_VALUE, job->began_ns);
        *result = (struct source_reading){reading.usable, reading.number, source->pulses,
                                          source->last_pulse_ns};
    }
    return result;
}

static void reserve_samples(struct job *job, size_t count)
{
    if (count <= job->sample_capacity)
        return;
    job->read.samples = xcheck(reallocarray(job->read.samples, count, sizeof(struct sample)));
    job->members = xcheck(reallocarray(job->members, count, sizeof(struct read_member *)));
    job->sample_capacity = count;
}

static void free_samples(struct job *job)
{
    free(job->read.samples);
    free(job->members);
    job->read.samples = NULL;
    job->members = NULL;
    job->sample_capacity = 0;
}

/* Each field is set by itself: clearing the whole record first is slow. */
static void add_sample(const struct core *core, struct job *job, const struct read_member *member)
{
    struct sample *sample = &job->read.samples[job->read.count];
    const struct channel *channel = member->is_self_contained ? NULL : member->channel;
    job->members[job->read.count++] = member;
    sample->point = member->config;
    sample->driver = member->driver;
    sample->settings = member->settings;
    sample->handle = channel ? channel->handle : NULL;
    sample->now_ns = job->began_ns;
    sample->source =
        channel && member->config->source != NO_POINT ? read_source(core, job, channel) : NULL;
    sample->driven = channel ? channel->point.raw : NAN;
    sample->raw = 0;
    sample->found = NAN;
    sample->last_pulse_ns = 0;
    sample->again_ns = NEVER;
    sample->again_fd = -1;
    sample->is_too_early = false;
    sample->outcome = IO_CANCELLED;
    sample->error = NULL;
}

void job_prepare_read(struct core *core, struct job *job)
{
    const struct channel *due = job->parts[0].channel;
    job->kind = JOB_READ;
    job->group = due->read_group;
    reserve_samples(job, job->group->count);
    for (size_t i = 0; i < job->group->count; i++) {
        const struct read_member *member = &job->group->members[i];
        if (member->channel == due)
            job->read.due = job->read.count;
        if (member->channel == due || member->is_self_contained ||
            is_carried(core, member->channel, job->began_ns))
            add_sample(core, job, member);
    }
}

static void schedule_next_read(struct channel *channel, const struct sample *sample)
{
    int64_t due_ns = next_period_ns(config_of_channel(channel)->period_ms, sample->now_ns);
    channel_schedule(channel, earlier(due_ns, sample->again_ns));
}

/* Applies a read of an output: a periodic check, or the read before a ramp. */
static void take_read_back(struct core *core, struct channel *channel, const struct sample *sample,
                           int64_t now_ns)
{
    const struct point_config *config = config_of_channel(channel);
    struct output *output = channel->output;
    double found = raw_rescaled(sample->point, config, sample->found);
    bool good = sample->outcome != IO_FAILED;
    bool was_found = isfinite(found);
    bool is_read_back = output->sync != SYNC_CONFIRMED;
    if (good && !is_read_back) {
        point_refresh(&channel->point, sample->now_ns);
        fault_update_from_reading(core, channel, now_ns);
        schedule_next_read(channel, sample);
        return;
    }
    output->sync = good || was_found ? SYNC_READ_BACK : SYNC_UNKNOWN;
    if (was_found)
        output->level = value_in_range(config, found);
    if (is_read_back && output->sync == SYNC_READ_BACK)
        return;
    if (!was_found)
        undo_note_write(core, channel, false, now_ns);
    /* It counts as a try for a ramp, but not for a safe value that was claimed meanwhile. */
    if (output_needs_read_back(output, config) && is_read_back)
        output->last_sent = output_setpoint(output, config);
    channel_note_failure(core, channel, sample->error, now_ns);
}

/* The item that the job fetches the channel's value for, or NULL. */
static struct item *fetching_item(const struct job *job, const struct channel *channel)
{
    bool is_fetched = job->transaction && channel->writer == job->transaction && channel->item &&
                      channel->item->progress == PROGRESS_UNDER_WAY;
    return is_fetched ? channel->item : NULL;
}

/* Applies a read of an input, a counter or a setting. */
static void take_sample(struct core *core, const struct job *job, struct channel *channel,
                        const struct sample *sample, int64_t now_ns)
{
    enum point_kind kind = config_of_channel(channel)->kind;
    struct item *item = fetching_item(job, channel);
    double raw = sample->outcome == IO_FAILED ? NAN : apply_unsent_result(channel, sample->raw);
    raw = isnan(channel->forced_raw) ? raw : channel->forced_raw;
    undo_note_read(core, channel, raw, now_ns);
    /* While an earlier refused write is being put back, its value is none to return to. */
    if (item)
        item->before = undo_is_pending(channel) ? channel->undo.before : raw;
    if (!isfinite(raw)) {
        static const struct error forced_fault = {"it was given a fault by `rtuio set`"};
        channel_note_failure(core, channel, isinf(raw) ? &forced_fault : sample->error, now_ns);
        return;
    }
    /* A write that is not accepted yet, or is being put back, is not shown. */
    if (kind == POINT_SETTING && undo_is_pending(channel))
        raw = channel->undo.before;
    else if (kind == POINT_SETTING && item_under_way(channel) && !isnan(channel->point.raw))
        raw = channel->point.raw;
    /* The age counts from before the call, so a reading that was long on its way is not fresh. */
    if (kind == POINT_COUNTER)
        point_take_pulses(&channel->point, (uint64_t)raw, sample->last_pulse_ns, sample->now_ns);
    else
        point_take_sample(&channel->point, raw, sample->now_ns);
    channel_note_success(core, channel, now_ns);
    channel_watch(channel, sample->again_fd);
    schedule_next_read(channel, sample);
}

/* True if the sample only shows that the point's good value still holds. */
static bool is_unchanged(const struct read_member *member, const struct sample *sample,
                         int64_t now_ns)
{
    const struct channel *channel = member->channel;
    const struct point *point = &channel->point;
    if (sample->outcome != IO_DONE || sample->point != point->config ||
        !point_is_good(point, now_ns) || member->has_filter || member->kind == POINT_COUNTER)
        return false;
    if (member->kind == POINT_OUTPUT)
        return channel_need(channel) == NEED_NOTHING;
    return sample->raw == point->raw &&
           (member->kind == POINT_INPUT || channel->undo.state == UNDO_NONE);
}

/* Whether a point takes a sample that came with another point's read. */
static bool takes_carried(const struct channel *channel, const struct sample *sample,
                          int64_t now_ns)
{
    if (is_output(channel))
        return output_takes_read(channel);
    /* A filter's window is a number of the point's own periods. */
    return !channel->point.filter || channel->due_ns <= sample->now_ns || channel->writer ||
           sample->outcome == IO_FAILED || !point_is_good(&channel->point, now_ns);
}

/* A request's item is served once its point is in a reply. */
static void note_parts_served(struct job *job)
{
    for (size_t i = 0; i < job->read.count; i++)
        job->members[i]->channel->was_read = job->read.samples[i].outcome != IO_CANCELLED;
    for (size_t i = 0; i < job->count; i++)
        job->ios[i].outcome = job->parts[i].channel->was_read ? IO_DONE : IO_CANCELLED;
}

/* Stores a sample that may change something, and marks its channel. */
static void take_change(struct core *core, const struct job *job, struct channel *channel,
                        const struct sample *sample, int64_t now_ns)
{
    channel->handle = sample->handle;
    if (sample->outcome == IO_CANCELLED ||
        (channel != job->parts[0].channel && !takes_carried(channel, sample, now_ns)))
        return;
    if (is_output(channel))
        take_read_back(core, channel, sample, now_ns);
    else
        take_sample(core, job, channel, sample, now_ns);
    channel_changed(core, channel, now_ns);
    release_check_done(core, channel, now_ns);
}

/* Returns when the first of the points is due again. */
static int64_t take_samples(struct core *core, const struct job *job, int64_t now_ns)
{
    int64_t first_due_ns = NEVER;
    int period_ms = 0;
    int64_t period_end_ns = NEVER;
    for (size_t i = 0; i < job->read.count; i++) {
        const struct read_member *member = job->members[i];
        const struct sample *sample = &job->read.samples[i];
        struct channel *channel = member->channel;
        if (i + PREFETCH_DISTANCE < job->read.count) {
            __builtin_prefetch(&job->members[i + PREFETCH_DISTANCE]->channel->due_ns);
            __builtin_prefetch(&job->members[i + PREFETCH_DISTANCE]->channel->point.raw);
        }
        if (member->period_ms != period_ms) {
            period_ms = member->period_ms;
            period_end_ns = next_period_ns(period_ms, job->began_ns);
        }
        if (is_unchanged(member, sample, now_ns) && !(job->transaction && channel->writer)) {
            channel->point.expires_ns = point_expiry_ns(period_ms, member->stale_ms, job->began_ns);
            channel->due_ns = earlier(period_end_ns, sample->again_ns);
        } else {
            take_change(core, job, channel, sample, now_ns);
        }
        first_due_ns = earlier(first_due_ns, channel->due_ns);
    }
    return first_due_ns;
}

void job_take_read(struct core *core, struct job *job, int64_t now_ns)
{
    struct read_request *request = &job->read;
    struct channel *due = job->parts[0].channel;
    if (job->transaction)
        note_parts_served(job);
    if (request->samples[request->due].outcome == IO_CANCELLED)
        channel_schedule(due, job->began_ns);
    else if (config_of_channel(due)->kind == POINT_SETTING)
        due->device->read_ns = now_ns - job->began_ns;

    int64_t due_ns = take_samples(core, job, now_ns);
    /* A point that was left out may be due at any time. */
    schedule_note_read(due->device, job->group, request->count == job->group->count ? due_ns : 0);
    arena_release(&request->arena);
    *request = (struct read_request){.samples = request->samples};
    /* Constants are read once, and there may be very many. */
    if (due_ns == NEVER)
        free_samples(job);
}
