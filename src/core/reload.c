/*
 * Commits a prepared reload: each channel is kept, started or released. It runs under the lock, so
 * it sorts nothing, and leaves what it replaces in the plan to be freed later.
 */
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "core/reload_plan.h"

#define SWAP(a, b)                                                                                 \
    do {                                                                                           \
        __typeof__(a) swapped = (a);                                                               \
        (a) = (b);                                                                                 \
        (b) = swapped;                                                                             \
    } while (0)

static size_t points_in_force(const struct core *core)
{
    return core->generation ? core->image.config->point_count : 0;
}

/* Hardware may have appeared or been renumbered since the old config was applied. */
static void refresh_device_names(struct core *core, const struct hardware_id *old_ids)
{
    for (struct device *device = core->devices; device; device = device->next) {
        size_t point = NO_POINT;
        for (size_t i = 0; point == NO_POINT && i < device->count; i++)
            point = device->channels[i]->index;
        if (point == NO_POINT || str_equal(device->name, old_ids[point].device))
            continue;
        free(device->name);
        device->name = xcheck(strdup(old_ids[point].device));
    }
}

/* Gives each new channel its device: one that the core has, or else the prepared record. */
static void choose_devices(struct core *core, struct additions *additions)
{
    struct device **end = &core->devices;
    for (; *end; end = &(*end)->next) {
        struct device_plan *plan = additions_find_device(additions, (*end)->adapter, (*end)->name);
        if (plan && !plan->chosen)
            plan->chosen = *end;
    }
    for (size_t i = 0; i < additions->generation->config->point_count; i++) {
        struct channel *channel = additions->channels[i];
        if (!channel || !point_has_device(config_of_channel(channel)))
            continue;
        struct device_plan *plan = &additions->devices[additions->device_of[i]];
        if (!plan->chosen && plan->old_point != NO_MATCH)
            plan->chosen = core->channels[plan->old_point]->device;
        if (!plan->chosen) {
            SWAP(plan->chosen, plan->record);
            plan->chosen->number = ++core->serial;
            *end = plan->chosen;
            end = &plan->chosen->next;
        }
        channel->device = plan->chosen;
        channel_set_health(core, channel, HEALTH_NEW);
    }
}

static void adopt_additions(struct core *core, struct additions *additions, int64_t now_ns)
{
    additions->generation->core = core;
    additions->generation->number = ++core->serial;
    core->generation_count++;
    choose_devices(core, additions);
    release_hand_over(core, &additions->outputs);
    release_let_go_of_hung(core, now_ns);
}

static bool was_tripped(const struct core *core, struct match match)
{
    return match.same_name != NO_MATCH &&
           output_is_claimed(core->channels[match.same_name]->output, CLAIM_WATCHDOG);
}

static void start_channel(struct core *core, struct channel *channel, bool tripped)
{
    const struct point_config *point = config_of_channel(channel);
    persist_restore(core, channel);
    if (!is_output(channel)) {
        if (point_is_logic(point))
            block_channel_start(core, channel);
        else if (!isnan(channel->retained))
            point_start_at(&channel->point, channel->retained);
        return;
    }
    if (!isnan(channel->retained))
        channel->output->command = channel->retained;
    if ((tripped || core->watchdog == WATCHDOG_EXPIRED) && !point->output->control.text)
        output_claim_safety(channel->output, point, CLAIM_WATCHDOG);
    point_start_at(&channel->point, output_target(channel->output, point));
}

/* Call while the old channels are as they were: a new output inherits the trip of its name. */
static void start_new_channels(struct core *core, const struct reload_plan *plan)
{
    for (size_t i = 0; i < plan->channel_count; i++) {
        struct channel *channel = plan->additions.channels[i];
        struct match match = plan->matches[i];
        if (!channel)
            continue;
        start_channel(core, channel, was_tripped(core, match));
        if (match.same_hardware != NO_MATCH && !core->channels[match.same_hardware]->instance)
            channel_copy_history(channel, core->channels[match.same_hardware]);
    }
}

/* Moves the channels that stay to the new list, so that only the removed ones remain in the old. */
static void carry_channels_over(struct core *core, struct reload_plan *plan, int64_t now_ns)
{
    struct additions *additions = &plan->additions;
    core->image.status.faulted_points = 0;
    for (size_t i = 0; i < plan->channel_count; i++) {
        if (!additions->channels[i]) {
            SWAP(additions->channels[i], core->channels[plan->matches[i].same_hardware]);
            channel_carry_over(core, additions->channels[i], additions->generation, i, now_ns);
            if (additions->channels[i]->instance)
                logic_carry_result(core->logic, i, plan->tables.logic,
                                   plan->matches[i].same_hardware);
        }
        struct channel *channel = additions->channels[i];
        channel->hardware = additions->names[i].hardware;
        channel->group = additions->names[i].group;
        channel->reload_action = RELOAD_KEEP;
        plan->tables.points[i] = &channel->point;
        core->image.status.faulted_points += channel->fault != NULL;
    }
}

/* Marks and timers go by index, so a reload starts them afresh, and then marks every channel. */
static void swap_config(struct core *core, struct reload_plan *plan)
{
    plan->channel_count = points_in_force(core);
    SWAP(core->channels, plan->additions.channels);
    SWAP(core->image.points, plan->tables.points);
    SWAP(core->changed, plan->tables.changed);
    SWAP(core->unpublished, plan->tables.unpublished);
    SWAP(core->timers, plan->tables.timers);
    generation_drop(core->generation);
    core->generation = plan->additions.generation;
    plan->additions.generation = NULL;
    core->image.config = core->generation->config;
    publish_replace(core, plan->tables.registers);
    plan->tables.registers = NULL;
    event_queue_note_reload(core);
}

/* A removed channel with hardware stays with its device. The others are freed with the plan. */
static void release_removed(struct core *core, struct reload_plan *plan, int64_t now_ns)
{
    struct channel **removed = plan->additions.channels;
    for (size_t i = 0; i < plan->channel_count; i++) {
        if (removed[i])
            removed[i]->index = NO_POINT;
    }
    for (size_t i = 0; i < plan->channel_count; i++) {
        struct channel *channel = removed[i];
        if (!channel)
            continue;
        changeover_leave(core, channel);
        if (!channel->device) {
            generation_drop(channel->generation);
            channel->generation = NULL;
            continue;
        }
        const char *hardware = plan->reload->old_hardware_ids[i].hardware;
        if (!str_equal(channel->hardware, hardware))
            channel->hardware = generation_keep_text(channel->generation, hardware);
        release_begin(core, channel, now_ns);
        removed[i] = NULL;
    }
}

static void replace_channels(struct core *core, struct reload_plan *plan, int64_t now_ns)
{
    refresh_device_names(core, plan->reload->old_hardware_ids);
    adopt_additions(core, &plan->additions, now_ns);
    SWAP(core->logic, plan->tables.logic);
    SWAP(core->logic_copy, plan->tables.logic_copy);
    start_new_channels(core, plan);
    carry_channels_over(core, plan, now_ns);
    swap_config(core, plan);
    release_removed(core, plan, now_ns);
    devices_arrange(core, core->channels, plan->additions.order, plan->additions.order_count);
}

static void refuse_changed_writes(struct core *core, const struct reload_plan *plan, int64_t now_ns)
{
    const struct line_settings *base = &plan->reload->base;
    for (size_t i = 0; i < points_in_force(core); i++) {
        if (plan->old_actions[i] != RELOAD_KEEP)
            core->channels[i]->reload_action = plan->old_actions[i];
    }
    transactions_refuse_changed(
        core, memcmp(core->persist.base.values, base->values, sizeof base->values) != 0, now_ns);
}

void core_commit_reload(struct core *core, struct reload_plan *plan, int64_t now_ns)
{
    const struct reload *reload = plan->reload;
    const struct config *config = reload->config;
    core_update_totals(core, now_ns);
    refuse_changed_writes(core, plan, now_ns);
    watchdog_configure(core, &config->modbus, now_ns);
    persist_note_counts(core);
    replace_channels(core, plan, now_ns);
    persist_after_reload(core, reload, now_ns);
    core->image.status.line =
        reload->fixed_line ? *reload->fixed_line : persist_line(&core->persist, reload->base);
    core->applied_ns = now_ns;

    logic_inputs_begin(core, now_ns);
    for (size_t i = 0; i < config->point_count; i++)
        channel_changed(core, core->channels[i], now_ns);
    core_scan(core, now_ns);
}

void core_apply_config(struct core *core, const struct reload *reload, int64_t now_ns)
{
    struct reload_plan *plan = reload_prepare(core->image.config, reload);
    core_commit_reload(core, plan, now_ns);
    reload_plan_free(plan);
    generations_free(core_take_retired(core));
}

uint64_t core_release_outputs(struct core *core, struct config *config,
                              const struct hardware_id *hardware_ids, const bool *chosen,
                              int64_t now_ns)
{
    struct additions additions = additions_for_outputs(config, hardware_ids, chosen);
    adopt_additions(core, &additions, now_ns);
    devices_arrange(core, additions.channels, additions.order, additions.order_count);
    for (size_t i = 0; i < additions.order_count; i++) {
        struct channel *channel = additions.channels[additions.order[i]];
        channel->index = NO_POINT;
        release_begin(core, channel, now_ns);
    }
    uint64_t number = additions.generation->number;
    additions_release(&additions, 0);
    return number;
}
