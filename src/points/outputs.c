/* What moves outputs: a master's writes, the watchdog, and the end of the daemon. */
#include <math.h>

#include "base/clock.h"
#include "base/thread.h"
#include "points/worker.h"

/* The channel of a write that needs the hardware, else NULL. */
static struct channel *channel_to_drive(struct module *module, const struct point_write *write)
{
    struct channel *channel = &module->channels[write->point];
    enum point_kind kind = channel->point->config->kind;
    return write->field == FIELD_VALUE &&
                   (kind == POINT_OUTPUT || kind == POINT_SETTING || kind == POINT_COMMAND)
               ? channel
               : NULL;
}

static bool is_setting(const struct channel *channel)
{
    return channel->point->config->kind != POINT_OUTPUT;
}

static bool is_hung(const struct worker *worker, int64_t now_ns)
{
    int64_t timeout_ns = worker->module->config->modbus.write_timeout_ms * NS_PER_MS;
    return worker->busy_since_ns <= now_ns - timeout_ns;
}

bool module_is_ready_for(struct module *module, const struct change *change, int64_t now_ns)
{
    bool ready = true;
    image_lock(&module->image);
    for (size_t i = 0; ready && i < change->write_count; i++) {
        const struct channel *channel = channel_to_drive(module, &change->writes[i]);
        /* A setting that cannot be read may still take a write: a breaker must trip regardless. */
        bool faulted = channel && !is_setting(channel) && (channel->point->quality & QUALITY_FAULT);
        ready = !channel || !(faulted || is_hung(channel->worker, now_ns));
    }
    image_unlock(&module->image);
    return ready;
}

static bool wait_until_taken(struct module *module, const struct change *change,
                             int64_t deadline_ns)
{
    for (size_t i = 0; i < change->write_count; i++) {
        const struct channel *channel = channel_to_drive(module, &change->writes[i]);
        if (!channel)
            continue;
        while ((channel->state == REQUEST_QUEUED || channel->state == REQUEST_BEGUN) &&
               condition_wait_until(&module->progress, &module->image.lock, deadline_ns))
            continue;
        if (channel->state != REQUEST_TAKEN)
            return false;
    }
    return true;
}

static void record(struct module *module, const struct change *change)
{
    struct module_status *status = &module->image.status;
    for (size_t i = 0; i < change->write_count; i++) {
        const struct point_write *write = &change->writes[i];
        struct point *point = &module->image.points[write->point];
        if (write->field != FIELD_VALUE)
            point_reset_extreme(point, write->field);
        else if (point->config->kind != POINT_SETTING &&
                 point->config->kind != POINT_COMMAND) /* its worker has done that */
            point_set_value(point, write->value);
        if (write->field == FIELD_VALUE && point->config->kind == POINT_OUTPUT) {
            point->quality &= ~(unsigned)QUALITY_TRIPPED;
            status->tripped = false;
        }
    }
    status->line = change_line(change, status->line);
    if (change->status.clear_trip)
        status->tripped = false;
}

static void begin_request(struct channel *channel, const struct change *change, double value,
                          int64_t deadline_ns)
{
    const struct point *point = channel->point;
    bool known = !point_is_unusable(point->config, point_quality(point, clock_now()));
    if (!channel->undo)
        channel->raw_before = point->config->kind == POINT_SETTING && known ? point->raw : NAN;
    channel->change = change;
    channel->deadline_ns = deadline_ns;
    channel->requested = value;
    channel->state = REQUEST_QUEUED;
    channel_enqueue(channel);
}

static bool outputs_are_free(struct module *module, const struct change *change)
{
    for (size_t i = 0; i < change->write_count; i++) {
        const struct channel *channel = channel_to_drive(module, &change->writes[i]);
        if (channel && channel->state != REQUEST_NONE)
            return false;
    }
    return true;
}

bool module_apply(struct module *module, const struct change *change, int64_t deadline_ns)
{
    image_lock(&module->image);
    while (!outputs_are_free(module, change)) {
        if (!condition_wait_until(&module->progress, &module->image.lock, deadline_ns)) {
            image_unlock(&module->image);
            return false;
        }
    }
    for (size_t i = 0; i < change->write_count; i++) {
        struct channel *channel = channel_to_drive(module, &change->writes[i]);
        if (channel)
            begin_request(channel, change, change->writes[i].value, deadline_ns);
    }

    bool taken = wait_until_taken(module, change, deadline_ns);
    if (taken)
        record(module, change);
    for (size_t i = 0; i < change->write_count; i++) {
        struct channel *channel = channel_to_drive(module, &change->writes[i]);
        if (!channel)
            continue;
        bool moved = channel->state == REQUEST_BEGUN || channel->state == REQUEST_TAKEN;
        channel->undo |= !taken && moved && !isnan(channel->raw_before);
        /* With no live request, the worker drives the output to the value that it had before. */
        channel->state = REQUEST_NONE;
        if (!taken)
            channel_enqueue(channel);
    }
    pthread_cond_broadcast(&module->progress);
    image_unlock(&module->image);
    return taken;
}

void channel_make_safe(struct channel *channel)
{
    const struct point_config *config = channel->point->config;
    if (!channel->worker || config->kind != POINT_OUTPUT || config->failsafe.word == FAILSAFE_HOLD)
        return;
    point_set_value(channel->point, config->failsafe.number);
    channel->jump = true;
    channel_enqueue(channel);
}

static void trip(struct module *module)
{
    module->tripped_for_ns = module->image.last_request_ns;
    module->image.status.tripped = true;
    module->image.status.trips++;
    for (size_t i = 0; i < module->config->point_count; i++) {
        if (module->config->points[i].kind == POINT_OUTPUT)
            module->image.points[i].quality |= QUALITY_TRIPPED;
        channel_make_safe(&module->channels[i]);
    }
}

int64_t module_check_watchdog(struct module *module, int64_t now_ns)
{
    int64_t timeout_ns = module->config->modbus.watchdog_ms * NS_PER_MS;
    if (timeout_ns == 0)
        return NEVER;

    image_lock(&module->image);
    int64_t due_ns = module->image.last_request_ns + timeout_ns;
    if (now_ns >= due_ns && module->tripped_for_ns != module->image.last_request_ns)
        trip(module);
    image_unlock(&module->image);
    return now_ns < due_ns ? due_ns : now_ns + timeout_ns;
}

bool module_wait_for_outputs(struct module *module, int64_t deadline_ns)
{
    bool all_there = true;
    for (size_t i = 0; i < module->config->point_count; i++) {
        const struct channel *channel = &module->channels[i];
        if (!channel->worker || channel->point->config->kind != POINT_OUTPUT)
            continue;
        while ((channel->queued || channel->driving) &&
               condition_wait_until(&module->progress, &module->image.lock, deadline_ns))
            continue;
        if (channel->queued || channel->driving || (channel->point->quality & QUALITY_FAULT))
            all_there = false;
    }
    return all_there;
}

bool module_make_safe(struct module *module, int64_t deadline_ns)
{
    image_lock(&module->image);
    for (size_t i = 0; i < module->config->point_count; i++)
        channel_make_safe(&module->channels[i]);
    bool safe = module_wait_for_outputs(module, deadline_ns);
    image_unlock(&module->image);
    return safe;
}
