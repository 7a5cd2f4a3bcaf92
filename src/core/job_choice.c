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
    const struct output *output = channel->output;
    double safe = config->output->failsafe.number;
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
    double level = output_begin_write(channel->output, config, job->began_ns);
    job->kind = JOB_WRITE;
    job->parts[job->count - 1].level = level;
    io->raw = scale_to_raw(&config->curve, level);
    if (channel->output->last_sent.claim > CLAIM_COMMAND) {
        io->reason = IO_FOR_SAFETY;
        io->deadline_ns = NEVER;
        io->cancelled = NULL;
    }
}

static void read_channel(struct core *core, struct job *job, struct channel *channel)
{
    add_part(job, channel, NULL);
    job_prepare_read(core, job);
}

/* Writes the output, together with every other output of its group that needs a write. */
static void write_output(struct core *core, struct job *job, struct channel *channel)
{
    if (channel_must_read_back(channel)) {
        read_channel(core, job, channel);
        return;
    }
    schedule_note_need(channel, NEED_LATER);
    for (struct channel *other = NULL; (other = schedule_next_in_group(channel, other));) {
        if (other == channel ||
            (channel_need(other) != NEED_NOTHING && !channel_must_read_back(other)))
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
        read_channel(core, job, channel);
    }
}

/* Chooses a channel whose need is `last` or more urgent. */
static bool choose_urgent(struct core *core, struct device *device, enum need last)
{
    struct channel *channel = schedule_next_urgent(device, last);
    if (!channel)
        return false;
    device->job.purpose = channel_need(channel) == NEED_NOW ? PURPOSE_CORRECTION : PURPOSE_SAFETY;
    start_channel_job(core, &device->job, channel);
    return true;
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
 * Goes round the read groups and then the device's maintenance, so that each has its turn however
 * slow the others are.
 */
static bool choose_routine(struct core *core, struct device *device, int64_t now_ns)
{
    device->job.purpose = PURPOSE_ROUTINE;
    for (int rounds = 0; rounds < 2; rounds++) {
        for (struct channel *channel; (channel = schedule_next_due(device, now_ns));) {
            if (!channel_awaits_source(core, channel, now_ns)) {
                start_channel_job(core, &device->job, channel);
                return true;
            }
            channel_schedule(channel, now_ns + SOURCE_WAIT_NS);
        }
        if (device->maintain_ns <= now_ns) {
            device->job.kind = JOB_MAINTAIN;
            add_part(&device->job, device->channels[0], NULL);
            return true;
        }
    }
    return false;
}

/* The search goes on from where it last stopped, unless an item has become due since. */
static struct item *first_due_item(const struct core *core, struct device *device,
                                   struct transaction **found)
{
    struct schedule *schedule = &device->schedule;
    for (struct transaction *transaction = core->transactions; device->due_items && transaction;
         transaction = transaction->next) {
        if (transaction->number < schedule->transaction_number)
            continue;
        if (transaction->number > schedule->transaction_number)
            schedule->item_index = 0;
        schedule->transaction_number = transaction->number;
        for (; schedule->item_index < transaction->item_count; schedule->item_index++) {
            struct item *item = &transaction->items[schedule->item_index];
            if (item->progress == PROGRESS_DUE && item->channel->device == device) {
                *found = transaction;
                return item;
            }
        }
    }
    return NULL;
}

/* Writes an item and the rest of its group. */
static void propose(struct core *core, struct job *job, const struct item *first)
{
    bool may_end_trip = transaction_may_end_trip(core, job->transaction);
    for (struct channel *channel = NULL;
         (channel = schedule_next_in_group(first->channel, channel));) {
        struct item *item = channel->item;
        struct output *output = channel->output;
        if (channel->writer != job->transaction || !item || item->progress != PROGRESS_DUE)
            continue;
        /* Under a safe claim, the safe value is the target already. */
        bool is_safe_already =
            item->means_safe && (!may_end_trip || output_is_claimed(output, CLAIM_INTERLOCK));
        if (!is_safe_already && item->logic_result <= LOGIC_UNBLOCKED)
            output->proposal = item->value;
        add_output_write(job, channel, item);
    }
}

/* True if the item is served by a read: a forced value, or a setting's value before its write. */
static bool needs_read(const struct transaction *transaction, const struct item *item)
{
    return item->kind == WRITE_FORCED || transaction->stage == STAGE_FETCHING;
}

/* Reads for an item, and for the request's other items that the same exchange carries. */
static void read_items(struct core *core, struct job *job, struct item *first)
{
    const struct transaction *transaction = job->transaction;
    const struct read_group *group = first->channel->read_group;
    const struct item *end = transaction->items + transaction->item_count;
    for (struct item *item = first; item < end && job->count < group->count; item++) {
        struct channel *channel = item->channel;
        if (item->progress != PROGRESS_DUE || channel->read_group != group ||
            !needs_read(transaction, item))
            continue;
        if (item->kind == WRITE_FORCED)
            channel->forced_raw =
                isinf(item->value) ? INFINITY
                                   : scale_to_raw(&config_of_channel(channel)->curve, item->value);
        add_part(job, channel, item);
    }
    job_prepare_read(core, job);
}

/* Makes the job for an item of a transaction. */
static void start_item_job(struct core *core, struct job *job, struct transaction *transaction,
                           struct item *item)
{
    struct channel *channel = item->channel;
    channel->device->last_transaction = transaction->number;
    job->purpose = PURPOSE_REQUEST;
    job->transaction = transaction;
    if (needs_read(transaction, item)) {
        read_items(core, job, item);
    } else if (is_output(channel)) {
        propose(core, job, item);
    } else {
        job->kind = JOB_WRITE;
        add_part(job, channel, item)->raw =
            scale_to_raw(&config_of_channel(channel)->curve, item->value);
        device_set_write_result(core, channel->device, RESULT_PENDING, NAN, job->began_ns);
    }
}

/* Shares the device's time between masters' writes and routine polls. */
static bool choose_request_or_routine(struct core *core, struct device *device, int64_t now_ns)
{
    struct transaction *transaction = NULL;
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
    if (!device->schedule.is_valid)
        schedule_build(device);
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
        job->until_ns = device->due_ns =
            earlier(timers_due_ns(&device->schedule.timers), device->maintain_ns);
    }
    return job;
}
