/*
 * Applies a new config as a difference from the old one: each channel is kept, created or released.
 */
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "core/core_logic.h"
#include "util/str.h"

/* A point of the old config or of the new. */
struct entry {
    const struct point_config *point;
    const char *hardware;
    size_t index;
    bool is_new;
};

static int compare_hardware(const struct entry *a, const struct entry *b)
{
    int order = strcmp(a->hardware, b->hardware);
    if (order == 0)
        order = strcmp(a->point->adapter->name, b->point->adapter->name);
    return order ? order : (int)a->point->kind - (int)b->point->kind;
}

static int compare_names(const void *left, const void *right)
{
    const struct entry *a = left;
    const struct entry *b = right;
    int order = strcmp(a->point->name, b->point->name);
    return order ? order : a->is_new - b->is_new;
}

static int compare_entries(const void *left, const void *right)
{
    int order = compare_hardware(left, right);
    return order ? order : compare_names(left, right);
}

static size_t list_entries(struct entry *entries, const struct config *config,
                           const struct hardware_id *hardware_ids, bool is_new)
{
    for (size_t i = 0; config && i < config->point_count; i++)
        entries[i] = (struct entry){&config->points[i], hardware_ids[i].hardware, i, is_new};
    return config ? config->point_count : 0;
}

static bool are_old_and_new_of_one_name(const struct entry *pair)
{
    return !pair[0].is_new && pair[1].is_new && str_equal(pair[0].point->name, pair[1].point->name);
}

/*
 * Matches old and new entries that have the same hardware, first by name. If only one point can own
 * the hardware, the rest are matched too: such a point has only been renamed.
 */
static void match_entries(struct core *core, struct entry *entries, size_t count,
                          struct channel **old_channels)
{
    for (size_t i = 0; i + 1 < count; i++) {
        if (are_old_and_new_of_one_name(&entries[i])) {
            old_channels[entries[i + 1].index] = core->channels[entries[i].index];
            entries[i].index = entries[i + 1].index = NO_POINT;
        }
    }
    if (entries[0].point->kind != POINT_OUTPUT && !entries[0].point->driver->exclusive)
        return;
    size_t old = 0;
    for (size_t i = 0; i < count; i++) {
        while (old < count && (entries[old].is_new || entries[old].index == NO_POINT))
            old++;
        if (old < count && entries[i].is_new && entries[i].index != NO_POINT)
            old_channels[entries[i].index] = core->channels[entries[old++].index];
    }
}

/*
 * For each new point, finds the old channel that has its hardware, and whether the old output of
 * its name was tripped by the watchdog.
 */
static void find_old_channels(struct core *core, const struct reload *reload,
                              struct channel **old_channels, bool *tripped)
{
    const struct config *old = core->image.config;
    struct entry *entries =
        xcalloc(reload->config->point_count + (old ? old->point_count : 0), sizeof *entries);
    size_t count = list_entries(entries, old, reload->old_hardware_ids, false);
    count += list_entries(entries + count, reload->config, reload->hardware_ids, true);
    if (old && core->image.status.trips) {
        qsort(entries, count, sizeof *entries, compare_names);
        for (size_t i = 0; i + 1 < count; i++) {
            if (are_old_and_new_of_one_name(&entries[i]))
                tripped[entries[i + 1].index] =
                    output_is_claimed(&core->channels[entries[i].index]->output, CLAIM_WATCHDOG);
        }
    }
    if (old)
        qsort(entries, count, sizeof *entries, compare_entries);
    for (size_t end, first = 0; old && first < count; first = end) {
        for (end = first + 1; end < count && compare_hardware(&entries[first], &entries[end]) == 0;)
            end++;
        match_entries(core, entries + first, end - first, old_channels);
    }
    free(entries);
}

/*
 * Updates the old channels' hardware IDs, since hardware may have appeared or been renumbered. Also
 * marks each channel for removal, until a new point matches it.
 */
static void refresh_hardware_ids(struct core *core, const struct hardware_id *hardware_ids)
{
    for (size_t i = 0; core->generation && i < core->image.config->point_count; i++) {
        struct channel *channel = core->channels[i];
        channel->reload_action = RELOAD_REMOVE;
        if (!str_equal(channel->hardware, hardware_ids[i].hardware))
            channel_set_hardware_id(channel, &hardware_ids[i]);
        if (channel->device && !str_equal(channel->device->name, hardware_ids[i].device)) {
            free(channel->device->name);
            channel->device->name = xcheck(strdup(hardware_ids[i].device));
        }
    }
}

static struct channel *start_channel(struct core *core, struct generation *generation, size_t index,
                                     const struct hardware_id *id, bool tripped)
{
    struct channel *channel = channel_create(core, generation, index, id);
    const struct point_config *point = config_of_channel(channel);
    persist_restore(core, channel);
    if (!is_output(channel)) {
        if (point_is_logic(point))
            block_channel_start(core, channel);
        else if (!isnan(channel->retained))
            point_start_at(&channel->point, channel->retained);
        return channel;
    }
    release_hand_over(core, channel);
    if (!isnan(channel->retained))
        channel->output.command = channel->retained;
    if ((tripped || core->watchdog == WATCHDOG_EXPIRED) && !point->control.text)
        output_claim_safety(&channel->output, point, CLAIM_WATCHDOG);
    point_start_at(&channel->point, output_target(&channel->output, point));
    return channel;
}

static void release_removed(struct core *core, struct channel **channels, size_t count,
                            int64_t now_ns)
{
    for (size_t i = 0; i < count; i++) {
        if (channels[i]->reload_action == RELOAD_REMOVE)
            channels[i]->index = NO_POINT;
    }
    for (size_t i = 0; i < count; i++) {
        if (channels[i]->reload_action != RELOAD_REMOVE)
            continue;
        changeover_leave(core, channels[i]);
        if (channels[i]->device)
            release_begin(core, channels[i], now_ns);
        else
            channel_destroy(channels[i]);
    }
}

/* Marks and timers go by index, so a reload starts them afresh, and then marks every channel. */
static void replace_marks(struct core *core, size_t count)
{
    struct index_set *sets[] = {&core->changed, &core->unpublished, &core->switched};
    for (size_t i = 0; i < LENGTH(sets); i++) {
        index_set_release(sets[i]);
        *sets[i] = index_set_create(count);
    }
    timers_release(&core->timers);
    core->timers = timers_create(count);
}

/*
 * Puts the new config in force. `channels` has the matching old channel, or NULL, for each new
 * point. Each is carried over, or replaced by a new channel.
 */
static void replace_channels(struct core *core, const struct reload *reload,
                             struct channel **channels, const bool *tripped, int64_t now_ns)
{
    struct generation *generation = generation_create(reload->config);
    size_t count = reload->config->point_count;
    struct logic *old_logic = core->logic;
    logic_destroy(core->logic_copy);
    core->logic = logic_create(reload->config);
    core->logic_copy = logic_create_copy(core->logic);
    for (size_t i = 0; i < count; i++) {
        struct channel *old_channel = channels[i];
        if (old_channel && old_channel->reload_action != RELOAD_REMOVE) {
            channel_carry_over(core, old_channel, generation, i, now_ns);
            continue;
        }
        channels[i] = start_channel(core, generation, i, &reload->hardware_ids[i], tripped[i]);
        if (old_channel && !old_channel->instance)
            channel_copy_history(channels[i], old_channel);
    }

    struct channel **old = core->channels;
    size_t old_count = core->generation ? core->image.config->point_count : 0;
    logic_destroy(old_logic);
    replace_marks(core, count);
    generation_drop(core->generation);
    core->generation = generation;
    core->channels = channels;
    core->image.config = reload->config;
    free(core->image.points);
    core->image.points = xcalloc(count, sizeof(struct point *));
    core->image.status.faulted_points = 0;
    for (size_t i = 0; i < count; i++) {
        core->image.points[i] = &channels[i]->point;
        core->image.status.faulted_points += channels[i]->fault != NULL;
    }
    event_queue_note_reload(core);
    release_removed(core, old, old_count, now_ns);
    free(old);
}

static void wake_devices(struct core *core)
{
    for (struct device *device = core->devices; device; device = device->next) {
        device_arrange(device);
        device_wake(core, device);
    }
}

void core_apply_config(struct core *core, const struct reload *reload, int64_t now_ns)
{
    const struct config *config = reload->config;
    struct channel **channels = xcalloc(config->point_count, sizeof(struct channel *));
    bool *tripped = xcalloc(config->point_count, sizeof *tripped);
    struct register_image *registers = xcheck(register_image_create(config));
    core_update_totals(core, now_ns);
    refresh_hardware_ids(core, reload->old_hardware_ids);
    find_old_channels(core, reload, channels, tripped);
    for (size_t i = 0; i < config->point_count; i++) {
        if (channels[i])
            channels[i]->reload_action = channel_reload_action(channels[i], &config->points[i]);
    }
    transactions_refuse_changed(
        core,
        memcmp(core->persist.base.values, reload->base.values, sizeof reload->base.values) != 0,
        now_ns);

    watchdog_configure(core, &config->modbus, now_ns);
    persist_note_counts(core);
    replace_channels(core, reload, channels, tripped, now_ns);
    publish_replace(core, registers);
    persist_after_reload(core, reload, now_ns);
    core->image.status.line =
        reload->fixed_line ? *reload->fixed_line : persist_line(&core->persist, reload->base);
    core->applied_ns = now_ns;
    free(tripped);

    wake_devices(core);
    logic_inputs_begin(core, now_ns);
    for (size_t i = 0; i < config->point_count; i++)
        channel_changed(core, channels[i], now_ns);
    core_scan(core, now_ns);
}

void core_release_outputs(struct core *core, struct config *config,
                          const struct hardware_id *hardware_ids, const bool *chosen,
                          int64_t now_ns)
{
    struct generation *generation = generation_create(config);
    for (size_t i = 0; i < config->point_count; i++) {
        if ((chosen && !chosen[i]) || config->points[i].kind != POINT_OUTPUT)
            continue;
        struct channel *channel = channel_create(core, generation, i, &hardware_ids[i]);
        channel->index = NO_POINT;
        release_hand_over(core, channel);
        release_begin(core, channel, now_ns);
    }
    generation_drop(generation);
    wake_devices(core);
}
