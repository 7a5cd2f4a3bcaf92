/* Tracks how the state file is out of date. */
#include <math.h>
#include <string.h>

#include "core/core_private.h"
#include "util/clock.h"

void persist_mark_dirty(struct core *core, enum dirty_level level)
{
    struct persist *persist = &core->persist;
    if (!persist->can_save)
        return;
    persist->dirty = level > persist->dirty ? level : persist->dirty;
    persist->retry_ns = 0;
    core_wake(core, core->wakeups.disk);
}

void persist_retain(struct core *core, struct channel *channel, struct retained retained)
{
    channel->retained_kind = retained.kind;
    channel->retained = retained.number;
    /* The entry of a removed point is gone with the old table. */
    if (channel->saved && channel->index != NO_POINT) {
        channel->saved->kind = retained.kind;
        channel->saved->value = retained.number;
    }
    persist_note_change(core, channel);
}

/* A write of the safe value that leaves its output tripped leaves it saved as "safe" too. */
struct retained persist_result_of(const struct item *item)
{
    const struct channel *channel = item->channel;
    bool stays_safe = channel->retained_kind == SAVED_SAFE && item->result == channel->retained &&
                      output_is_claimed(channel->output, CLAIM_WATCHDOG) &&
                      !channel->writer->may_end_trip;
    return (struct retained){stays_safe ? SAVED_SAFE : SAVED_NUMBER, item->result};
}

/*
 * Saves "safe", so that `restore` does not bring back the value that the safe value replaced. A
 * start value that was never written and is safe stays unsaved, so that the config can change it.
 */
void persist_keep_safe_value(struct core *core, struct channel *channel)
{
    const struct point_config *config = config_of_channel(channel);
    double safe = config->output->failsafe.number;
    if (config->retention != RETAIN_OUTPUT || !output_has_safe_value(config) ||
        channel->retained_kind != SAVED_NUMBER ||
        (isnan(channel->retained) && config->initial == safe))
        return;
    /* An interlock may come and go all day while the master repeats the safe value. */
    if (channel->retained == safe && !output_is_claimed(channel->output, CLAIM_WATCHDOG))
        return;
    persist_retain(core, channel, (struct retained){SAVED_SAFE, safe});
    persist_mark_dirty(core, DIRTY_VALUES);
}

void persist_apply_line(struct saved_setting settings[SETTING_COUNT], struct line_settings base,
                        const struct status_change *change)
{
    for (int setting = 0; setting < SETTING_COUNT; setting++) {
        int value = change->line.values[setting];
        if (value != UNSET)
            settings[setting] =
                (struct saved_setting){value != base.values[setting], value, base.values[setting]};
    }
}

struct line_settings persist_line(const struct persist *persist, struct line_settings base)
{
    for (int setting = 0; setting < SETTING_COUNT; setting++) {
        const struct saved_setting *saved = &persist->settings[setting];
        if (saved->present && saved->replaced == base.values[setting])
            base.values[setting] = saved->value;
    }
    return base;
}

static bool file_is_behind(const struct persist *persist)
{
    return persist->dirty >= DIRTY_VALUES || persist->dirty_in_save >= DIRTY_VALUES;
}

static bool item_needs_save(const struct persist *persist, const struct item *item)
{
    const struct channel *channel = item->channel;
    bool is_count = config_of_channel(channel)->retention == RETAIN_COUNT;
    return item->is_retained &&
           (item->result != channel->retained ||
            persist_result_of(item).kind != channel->retained_kind || file_is_behind(persist) ||
            (is_count && (persist->dirty || persist->dirty_in_save)));
}

static bool line_needs_save(const struct persist *persist, const struct status_change *change)
{
    struct line_settings saved = persist_line(persist, persist->base);
    struct line_settings wanted = change_line(change, saved);
    return change_sets_line(change) &&
           (file_is_behind(persist) ||
            memcmp(saved.values, wanted.values, sizeof saved.values) != 0);
}

enum save_need persist_need_of(const struct core *core, const struct transaction *transaction)
{
    enum save_need need = NEEDS_NO_SAVE;
    if (line_needs_save(&core->persist, &transaction->status))
        return NEEDS_LINE_SAVED;
    for (size_t i = 0; i < transaction->item_count; i++) {
        const struct item *item = &transaction->items[i];
        if (!item_needs_save(&core->persist, item))
            continue;
        if (!item->means_safe)
            return NEEDS_VALUES_SAVED;
        need = NEEDS_SAFE_VALUES_SAVED;
    }
    return need;
}

void persist_note_unsaved_write(struct core *core)
{
    core->persist.is_failing = true;
    persist_mark_dirty(core, DIRTY_VALUES);
}

bool persist_may_hold_refused_write(const struct persist *persist)
{
    return persist->dirty == DIRTY_REFUSED || persist->dirty_in_save == DIRTY_REFUSED;
}

/* Copies the counts that have changed for saving. It also retries a save that has failed. */
void persist_note_counts(struct core *core)
{
    bool behind = core->persist.dirty != DIRTY_NONE;
    core->persist.has_new_counts = false;
    for (size_t i = 0; i < core->persist.channel_count; i++) {
        struct channel *channel = core->persist.channels[i];
        if (!core->persist.table.values[i].is_counter || !count_has_changed(channel))
            continue;
        persist_retain(core, channel, (struct retained){SAVED_NUMBER, channel->point.value});
        behind = true;
    }
    if (behind)
        persist_mark_dirty(core, DIRTY_COUNTS);
}

int64_t persist_advance(struct core *core, int64_t now_ns)
{
    struct persist *persist = &core->persist;
    if (now_ns >= persist->count_ns) {
        persist_note_counts(core);
        persist->count_ns = now_ns + core->image.config->modbus.counter_save_s * NS_PER_S;
    }
    if (persist->retry_ns && now_ns >= persist->retry_ns)
        persist_mark_dirty(core, persist->dirty);
    return earlier(persist->count_ns, persist->retry_ns ? persist->retry_ns : NEVER);
}
