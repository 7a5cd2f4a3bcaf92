/* Passes retained values from the state file or the old config to the new config, by point name. */
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "core/core_private.h"
#include "util/clock.h"

static int compare_values(const void *left, const void *right)
{
    const struct saved_value *a = *(struct saved_value *const *)left;
    const struct saved_value *b = *(struct saved_value *const *)right;
    return a->is_counter != b->is_counter ? a->is_counter - b->is_counter
                                          : strcmp(a->name, b->name);
}

/* The table is sorted only when needed: a reload that adds no retained point looks nothing up. */
static struct saved_value *find_value(struct persist *persist, const struct point_config *point)
{
    struct state *table = &persist->table;
    const size_t size = sizeof(struct saved_value *);
    if (table->value_count == 0)
        return NULL;
    if (!persist->by_name) {
        persist->by_name = xcalloc(table->value_count, size);
        for (size_t i = 0; i < table->value_count; i++)
            persist->by_name[i] = &table->values[i];
        qsort(persist->by_name, table->value_count, size, compare_values);
    }
    const struct saved_value *wanted =
        &(struct saved_value){point->name, .is_counter = point->retention == RETAIN_COUNT};
    struct saved_value **found =
        bsearch(&wanted, persist->by_name, table->value_count, size, compare_values);
    return found ? *found : NULL;
}

static struct retained find_retained(struct core *core, const struct point_config *point)
{
    const struct retained *unsaved = persist_runtime_find_unsaved(core, point);
    if (unsaved)
        return *unsaved;
    if (core->persist.table.condition == STATE_LOST)
        return (struct retained){SAVED_UNKNOWN, NAN};
    const struct saved_value *saved = find_value(&core->persist, point);
    return saved ? (struct retained){saved->kind, saved->value}
                 : (struct retained){SAVED_NUMBER, NAN};
}

void persist_restore(struct core *core, struct channel *channel)
{
    const struct point_config *point = config_of_channel(channel);
    if (point->retention == RETAIN_NOTHING)
        return;
    struct retained retained = find_retained(core, point);
    double number = retained.number;
    channel->retained_kind = retained.kind;
    if (retained.kind != SAVED_NUMBER)
        channel->retained = output_has_safe_value(point) ? point->output->failsafe.number : NAN;
    else if (number < point->min || number > point->max)
        log_line(LOG_WARNING,
                 "point \"%s\": the saved value %g is outside min..max, and is dropped",
                 point->name, number);
    else
        channel->retained = point->kind == POINT_COUNTER ? floor(number) : number;
    if (retained.kind == SAVED_UNKNOWN && point->kind == POINT_COUNTER) {
        channel->point.is_lost = true;
        point_fault(&channel->point);
    }
}

/*
 * Drops each serial setting that a master wrote if the config has changed it since. Returns true if
 * any was dropped.
 */
static bool carry_settings(struct persist *persist, struct line_settings base)
{
    bool dropped = false;
    for (int setting = 0; setting < SETTING_COUNT; setting++) {
        struct saved_setting *saved = &persist->settings[setting];
        if (!saved->present)
            continue;
        saved->present = saved->replaced == base.values[setting];
        dropped |= !saved->present;
        log_line(LOG_NOTICE, "The %s that was set over the bus %s", setting_names[setting],
                 saved->present ? "overrides the config's; `rtuio reset-state` forgets it"
                                : "is dropped, since the config's has changed");
    }
    persist->base = base;
    return dropped;
}

/* Fits what a channel retains to its new config, which may have another safe value. */
static void carry_kind(struct channel *channel)
{
    const struct point_config *point = config_of_channel(channel);
    bool has_safe_value = output_has_safe_value(point);
    if (point->retention == RETAIN_NOTHING ||
        (channel->retained_kind == SAVED_SAFE &&
         !(has_safe_value && channel->retained == point->output->failsafe.number)))
        channel->retained_kind = SAVED_NUMBER;
    if (channel->retained_kind == SAVED_UNKNOWN && has_safe_value &&
        !channel->has_temporary_command)
        channel->retained = channel->output->command = point->output->failsafe.number;
}

/* The channel's entry in the old table, or NULL. */
static struct saved_value *old_entry_of(struct persist *persist, const struct channel *channel)
{
    const struct point_config *point = config_of_channel(channel);
    struct saved_value *entry = channel->saved;
    return entry && str_equal(entry->name, point->name) ? entry : find_value(persist, point);
}

static bool hold_the_same(const struct saved_value *old, const struct saved_value *new)
{
    if (!old || saved_value_is_empty(old))
        return saved_value_is_empty(new);
    return old->kind == new->kind && (isnan(old->value) || old->value == new->value);
}

/* Moves the retained points to the new table. Returns true if that changes the file. */
static bool add_points(struct core *core, struct state *table)
{
    struct persist *persist = &core->persist;
    bool differs = false;
    free(persist->channels);
    persist->channels = NULL;
    persist->channel_count = 0;
    for (size_t i = 0; i < core->image.config->point_count; i++) {
        struct channel *channel = core->channels[i];
        const struct point_config *point = config_of_channel(channel);
        carry_kind(channel);
        struct saved_value *old =
            point->retention == RETAIN_NOTHING ? NULL : old_entry_of(persist, channel);
        channel->saved = NULL;
        if (point->retention == RETAIN_NOTHING)
            continue;
        struct saved_value *new = state_add_value(
            table, point->name, point->retention == RETAIN_COUNT, channel->retained);
        new->kind = channel->retained_kind;
        differs |= !hold_the_same(old, new);
        if (old)
            *old = (struct saved_value){old->name, old->is_counter, SAVED_NUMBER, NAN};
        persist->channels =
            array_grow(persist->channels, persist->channel_count, sizeof(struct channel *));
        persist->channels[persist->channel_count++] = channel;
    }
    return differs;
}

/*
 * Moves the counts of removed points to the new table, in case their points return. The latest
 * come first, so the oldest are dropped. An output's value is dropped at once: it would be stale.
 * Returns true if anything is dropped.
 */
static bool add_removed_counts(const struct state *old, struct state *table)
{
    size_t limit = table->value_count + STATE_REMOVED_COUNTS_MAX;
    size_t dropped_counts = 0;
    bool dropped_output = false;
    for (size_t i = 0; i < old->value_count; i++) {
        const struct saved_value *saved = &old->values[i];
        if (saved_value_is_empty(saved))
            continue;
        if (!saved->is_counter)
            dropped_output = true;
        else if (table->value_count == limit)
            dropped_counts++;
        else
            state_add_value(table, saved->name, true, saved->value)->kind = saved->kind;
    }
    if (dropped_counts)
        log_line(LOG_NOTICE, "The %zu oldest counts of removed points are forgotten",
                 dropped_counts);
    return dropped_output || dropped_counts;
}

static void replace_table(struct persist *persist, struct state table)
{
    free(persist->by_name);
    persist->by_name = NULL;
    /* A save in progress has borrowed its names from the table that was in force when it began. */
    if (persist->saving != SAVE_NONE && persist->retired_table.value_count == 0)
        persist->retired_table = persist->table;
    else
        state_release(&persist->table);
    persist->table = table;
    for (size_t i = 0; i < persist->channel_count; i++)
        persist->channels[i]->saved = &table.values[i];
}

void persist_after_reload(struct core *core, const struct reload *reload, int64_t now_ns)
{
    struct persist *persist = &core->persist;
    struct state table = {0};
    bool differs = persist->table.condition == STATE_LOST || persist->table.lacks_copy;
    differs |= carry_settings(persist, reload->base);
    differs |= add_points(core, &table);
    differs |= add_removed_counts(&persist->table, &table);
    replace_table(persist, table);
    persist_runtime_begin(core, reload->runtime_memory, now_ns);
    if (differs)
        persist_mark_dirty(core, DIRTY_VALUES);

    bool has_counts = false;
    for (size_t i = 0; i < persist->channel_count; i++)
        has_counts |= config_of_channel(persist->channels[i])->retention == RETAIN_COUNT;
    persist->count_ns =
        has_counts ? now_ns + core->image.config->modbus.counter_save_s * NS_PER_S : NEVER;
    core_wake_by(core, persist->count_ns);
}

void persist_init(struct persist *persist, struct state *saved, bool can_save)
{
    *persist = (struct persist){
        .can_save = can_save, .found = saved->condition, .table = *saved, .count_ns = NEVER};
    memcpy(persist->settings, saved->settings, sizeof saved->settings);
    *saved = (struct state){0};
}

void persist_release(struct persist *persist)
{
    persist_runtime_release(&persist->runtime);
    state_release(&persist->table);
    state_release(&persist->retired_table);
    free(persist->channels);
}
