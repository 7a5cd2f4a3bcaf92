#include <math.h>
#include <stdlib.h>

#include "core/core_private.h"
#include "util/clock.h"

struct point_event point_event_of(const struct core *core, size_t index, int64_t now_ns)
{
    const struct channel *channel = core->channels[index];
    const struct point *point = &channel->point;
    struct reading reading = image_read(&core->image, index, FIELD_VALUE, now_ns);
    struct point_event event = {
        .index = index,
        .time_ns = now_ns,
        .value = reading.usable ? reading.number : NAN,
        .raw = point->raw,
        .age_s = NAN,
        .quality = (unsigned)image_read(&core->image, index, FIELD_STATUS, now_ns).number,
        .forced = !isnan(channel->forced_raw),
    };
    if (point->expires_ns && point->expires_ns != NEVER)
        event.age_s = to_seconds(now_ns - point->expires_ns + point->config->stale_ms * NS_PER_MS);
    if (is_output(channel)) {
        event.claim = output_holder(channel->output, point->config);
        event.target = point->value;
        event.confirmed = reading.usable && output_is_confirmed(channel->output, point->config);
    }
    return event;
}

static struct point_summary summarise(struct point_event event)
{
    return (struct point_summary){
        event.value,  event.target, (uint8_t)event.quality, (uint8_t)event.claim, event.confirmed,
        event.forced, true};
}

static bool differs(const struct point_summary *a, const struct point_summary *b)
{
    return a->is_current != b->is_current || a->quality != b->quality || a->claim != b->claim ||
           a->target != b->target || a->confirmed != b->confirmed || a->forced != b->forced ||
           (a->value != b->value && !(isnan(a->value) && isnan(b->value)));
}

void event_queue_note(struct core *core, struct channel *channel, int64_t now_ns)
{
    struct event_queue *event_queue = &core->event_queue;
    /* A write in progress is published once, when it is accepted or refused. */
    if (!event_queue->queue || event_queue->count == EVENT_QUEUE_MAX ||
        channel->index == NO_POINT || !isnan(channel->output->proposal))
        return;
    struct point_event event = point_event_of(core, channel->index, now_ns);
    struct point_summary summary = summarise(event);
    if (!differs(&summary, &channel->queued))
        return;
    channel->queued = summary;
    event_queue->queue[(event_queue->first + event_queue->count++) % EVENT_QUEUE_MAX] = event;
    if (event_queue->count == 1)
        core_wake(core, event_queue->wakeup_fd);
}

void event_queue_subscribe(struct core *core, int wakeup_fd, int64_t now_ns)
{
    struct event_queue *event_queue = &core->event_queue;
    if ((wakeup_fd == NO_WAKEUP) == (event_queue->queue == NULL))
        return;
    free(event_queue->queue);
    *event_queue = (struct event_queue){.wakeup_fd = wakeup_fd};
    if (wakeup_fd == NO_WAKEUP)
        return;
    event_queue->queue = xcalloc(EVENT_QUEUE_MAX, sizeof *event_queue->queue);
    for (size_t i = 0; i < core->image.config->point_count; i++)
        core->channels[i]->queued = summarise(point_event_of(core, i, now_ns));
}

void event_queue_sweep(struct core *core, int64_t now_ns)
{
    struct event_queue *event_queue = &core->event_queue;
    size_t count = core->image.config->point_count;
    /* The sweep resumes where the queue last filled, so that the last points get their turn too. */
    for (size_t i = 0; event_queue->queue && i < count && event_queue->count < EVENT_QUEUE_MAX;
         i++) {
        event_queue->sweep_from = (event_queue->sweep_from + 1) % count;
        event_queue_note(core, core->channels[event_queue->sweep_from], now_ns);
    }
}

bool event_queue_take(struct core *core, struct point_event *event)
{
    struct event_queue *event_queue = &core->event_queue;
    if (event_queue->count == 0)
        return false;
    *event = event_queue->queue[event_queue->first];
    event_queue->count--;
    event_queue->first = event_queue->count ? (event_queue->first + 1) % EVENT_QUEUE_MAX : 0;
    return true;
}

/* A reload may change names, units and indexes, so every point is published again. */
void event_queue_note_reload(struct core *core)
{
    core->event_queue.count = 0;
    for (size_t i = 0; i < core->image.config->point_count; i++)
        core->channels[i]->queued.is_current = false;
}
