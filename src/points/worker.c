/*
 * One thread for each device. It samples inputs, drives outputs, and reopens what has failed.
 * It holds the image's lock except while it sleeps or is inside a driver.
 */
#include "points/worker.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "base/clock.h"
#include "base/text.h"
#include "base/thread.h"
#include "model/adapter.h"
#include "model/scaling.h"

#define RETRY_NS NS_PER_S
#define SLEW_STEP_NS (20 * NS_PER_MS)
#define SOURCE_WAIT_NS (2 * NS_PER_MS)

/* The handle of a driver that needs none. */
static char no_handle;

static void enter_driver(struct worker *worker, int64_t now_ns)
{
    worker->busy_since_ns = now_ns;
    image_unlock(&worker->module->image);
}

static void leave_driver(struct worker *worker)
{
    image_lock(&worker->module->image);
    worker->busy_since_ns = NEVER;
    pthread_cond_broadcast(&worker->module->progress);
}

static void schedule(struct channel *channel, int64_t due_ns)
{
    channel->due_ns = due_ns;
    channel->worker->due_ns = earlier(channel->worker->due_ns, due_ns);
}

static void schedule_next_period(struct channel *channel, int64_t now_ns, int64_t sooner_ns)
{
    int64_t period_ns = channel->point->config->period_ms * NS_PER_MS;
    /* Periods count from one origin, so points that are due together share a wake-up. */
    int64_t due_ns = period_ns ? (now_ns / period_ns + 1) * period_ns : NEVER;
    schedule(channel, earlier(due_ns, sooner_ns));
}

void channel_enqueue(struct channel *channel)
{
    struct worker *worker = channel->worker;
    if (channel->queued)
        return;
    channel->queued = true;
    channel->next_queued = NULL;
    if (worker->first_queued) {
        worker->last_queued->next_queued = channel;
    } else {
        worker->first_queued = channel;
        bell_ring(worker->bell);
    }
    worker->last_queued = channel;
}

void channel_close(struct channel *channel)
{
    const struct driver *driver = channel->point->config->driver;
    if (channel->handle && driver->close)
        driver->close(channel->handle);
    channel->handle = NULL;
}

void worker_close(struct worker *worker)
{
    for (size_t i = 0; i < worker->channel_count; i++)
        channel_close(worker->channels[i]);
    if (worker->device_handle)
        worker->device->adapter->device->destroy(worker->device_handle);
}

static bool channel_open(struct channel *channel, struct error *error)
{
    const struct point_config *config = channel->point->config;
    const struct driver *driver = config->driver;
    void *device = channel->worker->device_handle;
    channel->handle = device ? device : driver->open ? driver->open(config, error) : &no_handle;
    return channel->handle != NULL;
}

static bool channel_write(struct channel *channel, double raw, int64_t deadline_ns,
                          struct error *error)
{
    const struct point_config *config = channel->point->config;
    struct drive drive = {
        config,      channel->handle ? channel->handle : channel->worker->device_handle,
        raw,         deadline_ns == NEVER ? DRIVE_TARGET : DRIVE_REQUEST,
        deadline_ns, .found = NAN};
    config->driver->write(&drive, 1);
    channel->handle = drive.handle || config->driver->close ? drive.handle : &no_handle;
    *error = drive.error;
    return drive.outcome != DRIVE_FAILED;
}

static void mark_settled(struct channel *channel)
{
    if (!channel->settled)
        channel->worker->module->unsettled--;
    channel->settled = true;
}

static void set_fault(struct channel *channel, const char *fault)
{
    struct module *module = channel->worker->module;
    if (fault && !channel->fault)
        module->image.status.faulted_points++;
    else if (!fault && channel->fault)
        module->image.status.faulted_points--;
    free(channel->fault);
    channel->fault = fault ? must(strdup(fault)) : NULL;
    if (!channel->worker->abandoned)
        bell_ring(module->bell);
}

static bool may_log(struct channel *channel, int64_t now_ns)
{
    return log_limit_allows(&channel->worker->log_limit, channel->point->config->device, now_ns);
}

static void note_success(struct channel *channel, int64_t now_ns)
{
    channel->failures = 0;
    mark_settled(channel);
    if (!channel->fault)
        return;
    set_fault(channel, NULL);
    if (!channel->fault_logged)
        return;
    channel->fault_logged = false;
    channel->worker->logged_cause.text[0] = '\0';
    if (may_log(channel, now_ns))
        log_line(LOG_NOTICE, "point \"%s\" works again", channel->point->config->name);
}

/* The first failure is retried at once, and later ones at leisure. */
static void note_failure(struct channel *channel, struct error *error, int64_t now_ns)
{
    const struct point_config *config = channel->point->config;
    bool first = channel->failures++ == 0;
    point_fault(channel->point);
    schedule(channel, first ? now_ns : (now_ns / RETRY_NS + 1) * RETRY_NS);
    /* At the start, a channel may only be waiting for its neighbours on the chip. */
    if (first && !channel->settled)
        return;

    mark_settled(channel);
    struct error cause = *error;
    error_prefix(error, "%s: point \"%s\"", config->origin, config->name);
    if (text_equal(channel->fault, error->text))
        return;
    set_fault(channel, error->text);
    if (text_equal(cause.text, channel->worker->logged_cause.text))
        return;
    channel->worker->logged_cause = cause;
    channel->fault_logged = true;
    if (may_log(channel, now_ns))
        log_line(LOG_ERR, "%s", error->text);
}

static double next_level(const struct channel *channel, double target, int64_t now_ns)
{
    double slew_per_s = channel->point->config->slew_per_s;
    if (slew_per_s == 0 || channel->jump || !channel->handle)
        return target;
    /* Going by the time since the last step, a master cannot hurry it by writing often. */
    bool moving = channel->level != channel->point->value;
    int64_t elapsed_ns =
        earlier(now_ns - channel->moved_ns, moving ? 5 * SLEW_STEP_NS : SLEW_STEP_NS);
    double reach = slew_per_s * to_seconds(elapsed_ns);
    return fmin(fmax(target, channel->level - reach), channel->level + reach);
}

/* After a failure, the rest of the change must not begin before its sender has heard. */
static void end_request(struct channel *channel, bool good)
{
    if (channel->state != REQUEST_BEGUN)
        return;
    channel->state = good ? REQUEST_TAKEN : REQUEST_FAILED;
    for (struct channel *next = channel->worker->first_queued; next && !good;
         next = next->next_queued) {
        if (next->state == REQUEST_QUEUED && next->change == channel->change)
            next->state = REQUEST_FAILED;
    }
}

static void drive_output(struct channel *channel)
{
    struct point *point = channel->point;
    const struct point_config *config = point->config;
    int64_t now_ns = clock_now();
    if (channel->state == REQUEST_QUEUED)
        channel->state = REQUEST_BEGUN;
    bool requested = channel->state == REQUEST_BEGUN || channel->state == REQUEST_TAKEN;
    double target = requested ? channel->requested : point->value;
    double level = next_level(channel, target, now_ns);
    double raw = scale_to_raw(&config->curve, level);
    int64_t deadline_ns = channel->state == REQUEST_BEGUN ? channel->deadline_ns : NEVER;
    channel->jump = false;
    channel->driving = true;

    struct error error;
    enter_driver(channel->worker, now_ns);
    bool good = channel_write(channel, raw, deadline_ns, &error);
    if (!good)
        channel_close(channel);
    leave_driver(channel->worker);

    channel->driving = false;
    end_request(channel, good);
    if (!good) {
        note_failure(channel, &error, now_ns);
        return;
    }
    channel->level = level;
    channel->moved_ns = now_ns;
    point->raw = raw;
    point_refresh(point, now_ns);
    note_success(channel, now_ns);
    schedule_next_period(channel, now_ns, level == target ? NEVER : now_ns + SLEW_STEP_NS);
}

/* A master's write to a setting, or the undoing of one. A failure is never tried again. */
static void write_setting(struct channel *channel)
{
    struct point *point = channel->point;
    const struct point_config *config = point->config;
    int64_t now_ns = clock_now();
    bool requested = channel->state == REQUEST_QUEUED;
    double raw = requested ? scale_to_raw(&config->curve, channel->requested) : channel->raw_before;
    int64_t deadline_ns = requested ? channel->deadline_ns : NEVER;
    if (requested)
        channel->state = REQUEST_BEGUN;
    channel->undo = false;

    struct error error;
    enter_driver(channel->worker, now_ns);
    bool good = channel_write(channel, raw, deadline_ns, &error);
    leave_driver(channel->worker);

    end_request(channel, good);
    channel->undo &= good;
    if (!good) {
        /* Nobody knows its value now, until the read that follows. */
        channel->failures = 0;
        mark_settled(channel);
        note_failure(channel, &error, now_ns);
        return;
    }
    if (config->kind == POINT_SETTING)
        point_take_sample(point, raw, now_ns);
    schedule(channel, now_ns);
}

static struct source_reading read_source(const struct image *image, size_t index, int64_t now_ns)
{
    struct reading reading = image_read(image, index, FIELD_VALUE, now_ns);
    const struct point *source = &image->points[index];
    return (struct source_reading){reading.usable, reading.number, source->pulses,
                                   source->last_pulse_ns};
}

static void read_channel(struct channel *channel)
{
    struct point *point = channel->point;
    const struct point_config *config = point->config;
    struct sample sample = {
        .now_ns = clock_now(), .driven = point->raw, .again_ns = NEVER, .again_fd = -1};
    if (config->source != NO_POINT)
        sample.source = read_source(&channel->worker->module->image, config->source, sample.now_ns);

    struct error error;
    enter_driver(channel->worker, sample.now_ns);
    bool good =
        (channel->handle || channel_open(channel, &error)) &&
        (!config->driver->read || config->driver->read(channel->handle, config, &sample, &error)) &&
        (isfinite(sample.raw) || fail(&error, "the reading is not a number"));
    if (!good)
        channel_close(channel);
    leave_driver(channel->worker);

    channel->again_fd = sample.again_fd;
    if (channel->forced) {
        sample.raw = channel->forced_raw;
    } else if (!good) {
        note_failure(channel, &error, sample.now_ns);
        return;
    }
    /* The age counts from before the call, so a reading that was long on its way is not fresh. */
    if (config->kind == POINT_COUNTER)
        point_take_pulses(point, (uint64_t)sample.raw, sample.last_pulse_ns, sample.now_ns);
    else if (config->kind != POINT_OUTPUT)
        point_take_sample(point, sample.raw, sample.now_ns);
    else
        point_refresh(point, sample.now_ns);
    note_success(channel, sample.now_ns);
    schedule_next_period(channel, sample.now_ns, sample.again_ns);
}

/* A derived point gives its source a moment to get its first value, so as not to start faulted. */
static bool awaits_source(const struct channel *channel, int64_t now_ns)
{
    const struct module *module = channel->worker->module;
    size_t source = channel->point->config->source;
    return source != NO_POINT && module->channels[source].worker &&
           !module->channels[source].settled && now_ns < module->started_ns + RETRY_NS;
}

static void tend(struct channel *channel, int64_t now_ns)
{
    bool output = channel->point->config->kind == POINT_OUTPUT;
    if (awaits_source(channel, now_ns))
        schedule(channel, now_ns + SOURCE_WAIT_NS);
    else if (output && (!channel->handle || channel->level != channel->point->value))
        drive_output(channel);
    else
        read_channel(channel);
}

static void drive_queued(struct worker *worker)
{
    while (worker->first_queued && !worker->stopping) {
        struct channel *channel = worker->first_queued;
        worker->first_queued = channel->next_queued;
        channel->queued = false;
        if (channel->point->config->kind == POINT_OUTPUT)
            drive_output(channel);
        else if (channel->state == REQUEST_QUEUED || channel->undo)
            write_setting(channel);
        else if (channel->point->config->kind == POINT_INPUT)
            read_channel(channel);
    }
}

static void tend_due(struct worker *worker, int64_t now_ns)
{
    worker->due_ns = NEVER;
    for (size_t i = 0; i < worker->channel_count && !worker->stopping; i++) {
        struct channel *channel = worker->channels[i];
        if (channel->due_ns <= now_ns)
            tend(channel, now_ns);
        else
            schedule(channel, channel->due_ns);
        /* A master is waiting for these, so they go ahead of the remaining samples. */
        drive_queued(worker);
    }
}

static void tend_device(struct worker *worker, int64_t now_ns)
{
    enter_driver(worker, now_ns);
    worker->device_due_ns =
        worker->device->adapter->device->tend(worker->device_handle, worker->device);
    leave_driver(worker);
}

static void sleep_until_needed(struct worker *worker)
{
    struct pollfd *fds = worker->fds;
    image_unlock(&worker->module->image);
    fds[0] = (struct pollfd){worker->bell, POLLIN, 0};
    for (size_t i = 0; i < worker->watched_count; i++) {
        const struct channel *channel = worker->watched[i];
        int fd = channel->handle ? channel->again_fd : -1;
        fds[i + 1] = (struct pollfd){fd, POLLIN, 0};
    }
    clock_poll_until(fds, worker->watched_count + 1,
                     earlier(worker->due_ns, worker->device_due_ns));
    if (fds[0].revents)
        bell_silence(worker->bell);
    for (size_t i = 0; i < worker->watched_count; i++) {
        if (fds[i + 1].revents)
            schedule(worker->watched[i], 0);
    }
    image_lock(&worker->module->image);
}

static void *run(void *argument)
{
    struct worker *worker = argument;
    struct module *module = worker->module;
    image_lock(&module->image);
    while (!worker->stopping) {
        drive_queued(worker);
        int64_t now_ns = clock_now();
        if (worker->device_due_ns <= now_ns && !worker->stopping)
            tend_device(worker, now_ns);
        drive_queued(worker);
        if (worker->due_ns <= now_ns)
            tend_due(worker, now_ns);
        if (!worker->stopping)
            sleep_until_needed(worker);
    }
    worker->finished = true;
    bool abandoned = worker->abandoned;
    pthread_cond_broadcast(&module->progress);
    image_unlock(&module->image);

    if (abandoned) {
        worker_close(worker);
        module_unreference(module);
    }
    return NULL;
}

void worker_start(struct worker *worker)
{
    struct arena *arena = &worker->module->arena;
    worker->watched = arena_allocate(arena, worker->channel_count, sizeof(struct channel *));
    for (size_t i = 0; i < worker->channel_count; i++) {
        const struct point_config *config = worker->channels[i]->point->config;
        if (config->kind != POINT_OUTPUT && config->driver->exclusive)
            worker->watched[worker->watched_count++] = worker->channels[i];
    }
    worker->fds = arena_allocate(arena, worker->watched_count + 1, sizeof *worker->fds);
    worker->busy_since_ns = NEVER;
    /* The points go first, so that a device starts out knowing its outputs. */
    bool tended = worker->device && worker->device->adapter->device->tend;
    worker->device_due_ns = tended ? clock_now() + 10 * NS_PER_MS : NEVER;
    worker->bell = bell_create();
    worker->thread = thread_start("device", run, worker);
}
