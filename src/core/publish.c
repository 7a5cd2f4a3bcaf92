/* The last part of a scan: makes the changes of one whole event known outside the core. */
#include <string.h>

#include "core/core_private.h"
#include "model/system_item.h"

/* A point that counts seconds changes by time alone, so a timer has it published again. */
static void watch_seconds(struct core *core, const struct channel *channel, int64_t now_ns)
{
    int64_t uptime_ns = now_ns - core->image.status.started_ns;
    if (system_item_counts_seconds(config_of_channel(channel)))
        channel_wake_by(core, channel, now_ns + NS_PER_S - uptime_ns % NS_PER_S);
}

static bool statuses_differ(const struct module_status *a, const struct module_status *b)
{
    return a->tripped != b->tripped || a->trips != b->trips ||
           a->faulted_points != b->faulted_points ||
           memcmp(a->line.values, b->line.values, sizeof a->line.values) != 0;
}

static void commit(struct core *core, struct register_image *registers)
{
    struct published *published = &core->published;
    struct register_image *old = published->registers;
    if (registers != old)
        register_image_commit(registers); /* nobody reads it yet, and all of it has changed */
    published_lock(published);
    register_image_commit(registers);
    published->registers = registers;
    published->config = core->image.config;
    published->status = core->image.status;
    published_unlock(published);
    if (registers == old)
        return;
    register_image_destroy(old);
    generation_drop(published->generation);
    published->generation = generation_hold(core->generation);
    published->next_registers = NULL;
}

void publish_changes(struct core *core, int64_t now_ns)
{
    struct published *published = &core->published;
    struct register_image *registers =
        published->next_registers ? published->next_registers : published->registers;
    if (!registers)
        return;
    for (size_t point; index_set_take(&core->unpublished, &point);) {
        if (register_image_encode(registers, &core->image, point, now_ns))
            watch_seconds(core, core->channels[point], now_ns);
        event_queue_note(core, core->channels[point], now_ns);
    }
    bool has_new_status = statuses_differ(&core->image.status, &published->status);
    if (has_new_status)
        register_image_encode_system(registers, &core->image, now_ns);
    if (has_new_status || published->next_registers || register_image_has_changes(registers))
        commit(core, registers);
}

void publish_replace(struct core *core, struct register_image *registers)
{
    core->published.next_registers = registers;
}

void publish_release(struct core *core)
{
    register_image_destroy(core->published.registers);
    generation_drop(core->published.generation);
    pthread_mutex_destroy(&core->published.lock);
}
