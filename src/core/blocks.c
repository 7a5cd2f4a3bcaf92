/* The channels of variables and blocks: their start, their reload, and their results. */
#include <string.h>

#include "core/core_logic.h"

void block_channel_start(struct core *core, struct channel *channel)
{
    channel->instance = logic_instance(core->logic, channel->index);
    if (!isnan(channel->retained))
        channel->instance->value = channel->retained;
    channel->instance->is_lost = channel->retained_kind == SAVED_UNKNOWN;
    point_start_at(&channel->point, channel->instance->value);
}

void block_channel_carry_over(struct core *core, struct channel *channel,
                              const struct point_config *config)
{
    const struct block_instance *old = channel->instance;
    struct block_instance *instance = channel->instance =
        logic_instance(core->logic, channel->index);
    channel->point.config = config;
    instance->value = config->kind == POINT_VARIABLE ? point_clamp(config, old->value) : old->value;
    instance->is_good = old->is_good;
    instance->is_lost = old->is_lost;
    instance->was_written = old->was_written;
    if (instance->state)
        memcpy(instance->state, old->state, config->driver->block->state_size);
    if (config->kind == POINT_VARIABLE && instance->value != old->value)
        log_line(LOG_WARNING, "point \"%s\" was at %g, which its new range excludes; it goes to %g",
                 config->name, old->value, instance->value);

    if (instance->is_lost)
        channel->retained_kind = SAVED_UNKNOWN;

    /* An initial value that was never written is not saved, so that the config can change it. */
    bool is_unwritten = old->point->retention != RETAIN_NOTHING
                            ? isnan(channel->retained)
                            : !instance->was_written && config->kind == POINT_VARIABLE;
    if (config->retention != RETAIN_COUNT)
        channel->retained =
            config->retention == RETAIN_NOTHING || is_unwritten ? NAN : instance->value;
}

void block_channel_update(struct core *core, struct channel *channel, int64_t now_ns)
{
    struct block_instance *instance = channel->instance;
    struct point *point = &channel->point;
    const struct logic_value *result = &logic_values(core->logic)[channel->index];
    if (instance->wants_saving && instance->point->retention != RETAIN_NOTHING &&
        !instance->is_lost &&
        (channel->retained != instance->value || channel->retained_kind == SAVED_UNKNOWN)) {
        persist_retain(core, channel, (struct retained){SAVED_NUMBER, instance->value});
        persist_mark_dirty(core, DIRTY_VALUES);
    }
    instance->wants_saving = false;
    persist_note_change(core, channel);
    fault_update_from_block(core, channel);
    if (isnan(result->value)) {
        point_set_value(point, instance->value);
        point->quality = result->is_pending ? 0 : QUALITY_FAULT;
        point->expires_ns = 0;
    } else {
        point_take_sample(point, result->value, now_ns);
    }
    index_set_add(&core->unpublished, channel->index);
}
