/*
 * Chooses the next job for a device's worker. An item is one point that a master's request writes.
 */
#include <math.h>
#include <stdlib.h>

#include "core/core_private.h"
#include "model/scaling.h"
#include "util/clock.h"
#include "util/str.h"

#define SOURCE_WAIT_NS (2 * NS_PER_MS)
#define SOURCE_WAIT_MAX_NS NS_PER_S

/* Polls delay a write by at most `write_timeout_ms` divided by this, plus the poll in progress. */
#define SAMPLING_SHARE 4

/* Adds a channel to the job, and returns its I/O request. `item` is NULL unless a master asked. */
static struct io_request *add_part(struct job *job, struct channel *channel, struct item *item)
{
    if (job->count == job->capacity) {
        job->ios = array_grow(job->ios, job->capacity, sizeof *job->ios);
        job->parts = array_grow(job->parts, job->capacity++, sizeof *job->parts);
    }
    job->parts[job->count] =
        (struct job_part){channel, generation_hold(channel->generation), item, NAN};
    struct io_request *io = &job->ios[job->count++];
    io->point = config_of_channel(channel);
    io->handle = channel->handle;
    io->reason = item ? IO_FOR_MASTER : IO_FOR_TARGET;
    io->deadline_ns = item ? job->transaction->deadline_ns : NEVER;
    io->cancelled = &job->cancelled;
    io->outcome = IO_FAILED;
    io->was_declined = false;
    io->found = io->result = NAN;
    io->error.text[0] = '\0';
    if (item) {
        item->progress = PROGRESS_UNDER_WAY;
        channel->device->due_items--;
    }
    return io;
}

/*
 * True if a failed output must go to its safe value and may not be there. That is as urgent when a
 * command or `control` asks for it as when a trip does.
 */
static bool safe_value_is_overdue(const struct channel *channel)
{
    const struct point_config *config = config_of_channel(channel);
    const struct output *output = &channel->output;
    double safe = config->failsafe.number;
    return channel->health == HEALTH_FAILED && output_has_safe_value(config) &&
           output_setpoint(output, config).value == safe &&
           (fabs(output->level - safe) > 0 || fabs(output->furthest_sent - safe) > 0);
}

static void add_output_write(struct job *job, struct channel *channel, struct item *item)
{
    const struct point_config *config = config_of_channel(channel);
    struct io_request *io = add_part(job, channel, item);
    if (!item && safe_value_is_overdue(channel))
        io->reason = IO_FOR_SAFETY;
    double level = output_begin_write(&channel->output, config, job->began_ns);
    job->kind = JOB_WRITE;
    job->parts[job->count - 1].level = level;
    io->raw = scale_to_raw(&config->curve, level);
    if (channel->output.last_sent.claim > CLAIM_COMMAND) {
        io->reason = IO_FOR_SAFETY;
        io->deadline_ns = NEVER;
        io->cancelled = NULL;
    }
}

static void read_channel(struct core *core, struct job *job, struct channel *channel,
                         struct item *item)
{
    const struct point_config *config = config_of_channel(channel);
    add_part(job, channel, item);
    job->kind = JOB_READ;
    job->sample = (struct sample){.now_ns = job->began_ns,
                                  .driven = channel->point.raw,
                                  .found = NAN,
                                  .taken_ns = job->began_ns,
                                  .again_ns = NEVER,
                                  .again_fd = -1};
    if (item)
        job->sample.since_ns = job->transaction->turn_ns;
    else if (undo_is_pending(channel) ||
             (is_output(channel) && channel->output.sync != SYNC_CONFIRMED))
        job->sample.since_ns = job->began_ns;
    if (config->source == NO_POINT || channel->index == NO_POINT)
        return;
    const struct point *source = core->image.points[config->source];
    struct reading reading = image_read(&core->image, config->source, FIELD_VALUE, job->began_ns);
    job->sample.source = (struct source_reading){reading.usable, reading.number, source->pulses,
                                                 source->last_pulse_ns};
}

/*
 * True if the output must be read before its ramp starts. Only the points of a `devices` entry can
 * be read before a write has opened them.
 */
static bool must_read_back(const struct channel *channel)
{
    const struct point_config *config = config_of_channel(channel);
    return config->device_config && config->driver->read &&
           output_needs_read_back(&channel->output, config);
}

/* Writes the output, together with every other output of its group that needs a write. */
static void write_output(struct core *core, struct job *job, struct channel *channel)
{
    struct device *device = channel->device;
    if (must_read_back(channel)) {
        read_channel(core, job, channel, NULL);
        return;
    }
    size_t first = channel->slot;
    while (first > 0 && channels_share_group(channel, device->channels[first - 1]))
        first--;
    for (size_t i = first; i < device->count; i++) {
        struct channel *other = device->channels[i];
        if (other != channel && !channels_share_group(channel, other))
            break;
        if (other == channel || (channel_need(other) != NEED_NOTHING && !must_read_back(other)))
            add_output_write(job, other, NULL);
    }
}

/* Makes the job that the channel needs: a write of an output, an undo of a setting, or a read. */
static void start_channel_job(struct core *core, struct job *job, struct channel *channel)
{
    if (is_output(channel) && channel_need(channel) != NEED_NOTHING) {
        write_output(core, job, channel);
    } else if (!is_output(channel) && channel->undo.state == UNDO_WRITE) {
        job->kind = JOB_WRITE;
        add_part(job, channel, NULL)->raw = channel->undo.before;
    } else {
        read_channel(core, job, channel, NULL);
    }
}

/*
 * Chooses a channel whose need is `last` or more urgent. The cursor runs over the channels once for
 * each level of need, and stays where it stopped.
 */
static bool choose_urgent(struct core *core, struct device *device, enum need last)
{
    for (; device->urgent_cursor < ((size_t)last + 1) * device->count; device->urgent_cursor++) {
        struct channel *channel = device->channels[device->urgent_cursor % device->count];
        enum need need = (enum need)(device->urgent_cursor / device->count);
        if (channel_need(channel) != need)
            continue;
        device->job.purpose = need == NEED_NOW ? PURPOSE_CORRECTION : PURPOSE_SAFETY;
        start_channel_job(core, &device->job, channel);
        return true;
    }
    return false;
}

static bool choose_closing(struct device *device)
{
    for (size_t i = 0; device->closing_count && i < device->count; i++) {
        if (device->channels[i]->lifecycle >= CHANNEL_CLOSING)
            add_part(&device->job, device->channels[i], NULL);
    }
    device->job.kind = device->closing_count ? JOB_CLOSE : JOB_NONE;
    return device->closing_count > 0;
}

/*
 * True while a derived point waits for its source's first value, so that it does not start faulted.
 */
static bool awaits_source(const struct core *core, const struct channel *channel, int64_t now_ns)
{
    size_t source = config_of_channel(channel)->source;
    return source != NO_POINT && channel->index != NO_POINT &&
           core->channels[source]->health < HEALTH_GOOD &&
           now_ns < core->applied_ns + SOURCE_WAIT_MAX_NS;
}

/*
 * Chooses the channel in `slot` if it is due. The slot after the last is the device's maintenance.
 */
static bool choose_at(struct core *core, struct device *device, size_t slot, int64_t now_ns)
{
    if (slot == device->count) {
        if (device->maintain_ns > now_ns) {
            device->due_ns = earlier(device->due_ns, device->maintain_ns);
            return false;
        }
        device->job.kind = JOB_MAINTAIN;
        add_part(&device->job, device->channels[0], NULL);
        return true;
    }
    struct channel *channel = device->channels[slot];
    if (channel->due_ns <= now_ns && awaits_source(core, channel, now_ns))
        channel->due_ns = now_ns + SOURCE_WAIT_NS;
    if (channel->due_ns > now_ns) {
        channel_schedule(channel, channel->due_ns);
        return false;
    }
    start_channel_job(core, &device->job, channel);
    return true;
}

/*
 * Goes round the channels and the device's maintenance, so that each has its turn however slow the
 * others are.
 */
static bool choose_routine(struct core *core, struct device *device, int64_t now_ns)
{
    device->job.purpose = PURPOSE_ROUTINE;
    while (device->due_cursor > 0 || device->due_ns <= now_ns) {
        size_t slot = device->due_cursor;
        if (slot == 0)
            device->due_ns = NEVER;
        device->due_cursor = slot == device->count ? 0 : slot + 1;
        if (choose_at(core, device, slot, now_ns))
            return true;
    }
    return false;
}

static struct item *first_due_item(const struct core *core, const struct device *device,
                                   struct transaction **transaction)
{
    for (*transaction = core->transactions; device->due_items && *transaction;
         *transaction = (*transaction)->next) {
        struct item *items = (*transaction)->items;
        for (size_t i = 0; i < (*transaction)->item_count; i++) {
            if (items[i].progress == PROGRESS_DUE && items[i].channel->device == device)
                return &items[i];
        }
    }
    return NULL;
}

static bool goes_with(const struct item *item, const struct item *first)
{
    return item == first ||
           (item->progress == PROGRESS_DUE && channels_share_group(first->channel, item->channel));
}

/* Writes an item and the rest of its group. */
static void propose(struct core *core, struct job *job, struct item *first)
{
    struct transaction *transaction = job->transaction;
    struct item *end =
        first->channel->group ? transaction->items + transaction->item_count : first + 1;
    bool may_end_trip = transaction_may_end_trip(core, transaction);
    for (struct item *item = first; item < end; item++) {
        struct output *output = &item->channel->output;
        /* Under a safe claim, the safe value is the target already. */
        bool is_safe_already =
            item->means_safe && (!may_end_trip || output_is_claimed(output, CLAIM_INTERLOCK));
        if (!goes_with(item, first))
            continue;
        if (!is_safe_already && item->logic_result <= LOGIC_UNBLOCKED)
            output->proposal = item->value;
        add_output_write(job, item->channel, item);
    }
}

/* Makes the job for an item of a transaction. */
static void start_item_job(struct core *core, struct job *job, struct transaction *transaction,
                           struct item *item)
{
    struct channel *channel = item->channel;
    const struct pairs *curve = &config_of_channel(channel)->curve;
    channel->device->last_transaction = transaction->number;
    job->purpose = PURPOSE_REQUEST;
    job->transaction = transaction;
    if (item->kind == WRITE_FORCED)
        channel->forced_raw = isinf(item->value) ? INFINITY : scale_to_raw(curve, item->value);
    if (item->kind == WRITE_FORCED || transaction->stage == STAGE_FETCHING) {
        read_channel(core, job, channel, item);
    } else if (is_output(channel)) {
        propose(core, job, item);
    } else {
        job->kind = JOB_WRITE;
        add_part(job, channel, item)->raw = scale_to_raw(curve, item->value);
        device_set_write_result(core, channel->device, RESULT_PENDING, NAN, job->began_ns);
    }
}

/* Shares the device's time between masters' writes and routine polls. */
static bool choose_request_or_routine(struct core *core, struct device *device, int64_t now_ns)
{
    struct transaction *transaction;
    struct item *item = first_due_item(core, device, &transaction);
    if (device->writing_ns > 0 && (!item || transaction->number != device->last_transaction)) {
        device->sampling_until_ns =
            now_ns + 1 + earlier(device->writing_ns, core_write_timeout_ns(core) / SAMPLING_SHARE);
        device->writing_ns = 0;
    }
    if ((!item || now_ns < device->sampling_until_ns) && choose_routine(core, device, now_ns))
        return true;
    device->sampling_until_ns = 0;
    if (item)
        start_item_job(core, &device->job, transaction, item);
    return item != NULL;
}

/* From now on the outputs may have their new values, so the interlocks on them act. */
static void announce_write(struct core *core, const struct job *job)
{
    if (job->kind != JOB_WRITE)
        return;
    for (size_t i = 0; i < job->count; i++)
        channel_mark(core, job->parts[i].channel);
    core_scan(core, job->began_ns);
}

struct job *job_begin(struct core *core, struct device *device, int64_t now_ns)
{
    struct job *job = &device->job;
    job->kind = JOB_NONE;
    core_catch_up(core, now_ns);
    job->began_ns = now_ns;
    job->transaction = NULL;
    job->cancelled = false;
    job->status_flags = 0;
    job->purpose = PURPOSE_ROUTINE;
    if (device->count == 0) {
        job->kind = JOB_END;
        release_arm_hang_timer(core, device);
    } else if (choose_urgent(core, device, NEED_FINAL_WRITE) || choose_closing(device) ||
               choose_urgent(core, device, NEED_NOW) ||
               choose_request_or_routine(core, device, now_ns)) {
        release_arm_hang_timer(core, device);
        announce_write(core, job);
    } else {
        job->kind = JOB_WAIT;
        job->until_ns = device->due_ns;
    }
    return job;
}
