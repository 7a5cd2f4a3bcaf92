#include "core/schedule.h"

#include <stdlib.h>
#include <string.h>

#include "core/core_private.h"

enum need channel_need(const struct channel *channel)
{
    if (channel->lifecycle >= CHANNEL_CLOSING)
        return NEED_NOTHING;
    if (!is_output(channel)) {
        bool checks = channel->undo.state == UNDO_CHECK && channel->health != HEALTH_FAILED;
        return checks || channel->undo.state == UNDO_WRITE ? NEED_NOW : NEED_NOTHING;
    }
    enum need need = output_need(channel->output, config_of_channel(channel));
    return need == NEED_LATER && channel->health == HEALTH_FAILED_ONCE ? NEED_NOW : need;
}

/* A removed point has its exchange from another config, so it is read alone. */
static const char *exchange_of(const struct channel *channel)
{
    return channel->lifecycle == CHANNEL_ACTIVE ? config_of_channel(channel)->exchange : NULL;
}

/* Gives each channel its group, and counts the groups' channels. Returns the number of groups. */
static size_t assign_groups(const struct device *device, struct read_group *groups)
{
    json_t *numbers = json_object();
    size_t count = 0;
    for (size_t slot = 0; slot < device->count; slot++) {
        struct channel *channel = device->channels[slot];
        const char *name = exchange_of(channel);
        const json_t *known = name ? json_object_get(numbers, name) : NULL;
        size_t number = known ? (size_t)json_integer_value(known) : count++;
        if (name && !known)
            json_object_set_new_nocheck(numbers, name, json_integer((json_int_t)number));
        channel->read_group = &groups[number];
        groups[number].count++;
    }
    json_decref(numbers);
    return count;
}

static struct read_member member_of(struct channel *channel)
{
    const struct point_config *config = config_of_channel(channel);
    return (struct read_member){.channel = channel,
                                .config = config,
                                .driver = config->driver,
                                .settings = config->settings,
                                .period_ms = config->period_ms,
                                .stale_ms = config->stale_ms,
                                .kind = config->kind,
                                .has_filter = config->filter != FILTER_NONE,
                                .is_self_contained = !is_output(channel) && !config->driver->open &&
                                                     config->source == NO_POINT};
}

static void build_read_groups(struct device *device, struct schedule *schedule)
{
    schedule->groups = xcalloc(device->count, sizeof *schedule->groups);
    schedule->members = xcalloc(device->count, sizeof *schedule->members);
    size_t count = assign_groups(device, schedule->groups);
    schedule->timers = timers_create(count);
    schedule->due_groups = index_set_create(count);
    struct read_member *next = schedule->members;
    for (size_t i = 0; i < count; i++) {
        size_t size = schedule->groups[i].count;
        schedule->groups[i] = (struct read_group){next, 0, NEVER};
        next += size;
        index_set_add(&schedule->due_groups, i);
    }
    for (size_t slot = 0; slot < device->count; slot++) {
        struct read_group *group = device->channels[slot]->read_group;
        group->members[group->count++] = member_of(device->channels[slot]);
    }
}

static bool is_pending(const struct channel *channel)
{
    return channel->item || channel_need(channel) != NEED_NOTHING;
}

void schedule_build(struct device *device)
{
    struct schedule *schedule = &device->schedule;
    schedule_release(schedule);
    build_read_groups(device, schedule);
    schedule->pending = index_set_create(device->count);
    schedule->group_starts = xcalloc(device->count, sizeof *schedule->group_starts);
    for (size_t slot = 0; slot < device->count; slot++) {
        const struct channel *channel = device->channels[slot];
        bool continues = slot > 0 && channels_share_group(channel, device->channels[slot - 1]);
        schedule->group_starts[slot] =
            continues ? schedule->group_starts[slot - 1] : (uint32_t)slot;
        schedule->shows_write_result |= config_of_channel(channel)->result_if_unsent != 0;
        if (is_pending(channel))
            index_set_add(&schedule->pending, slot);
    }
    schedule->is_valid = true;
}

void schedule_release(struct schedule *schedule)
{
    free(schedule->groups);
    free(schedule->members);
    free(schedule->group_starts);
    timers_release(&schedule->timers);
    index_set_release(&schedule->due_groups);
    index_set_release(&schedule->pending);
    *schedule = (struct schedule){0};
}

static void wake_group_by(struct device *device, struct read_group *group, int64_t due_ns)
{
    struct schedule *schedule = &device->schedule;
    device->due_ns = earlier(device->due_ns, due_ns);
    if (!schedule->is_valid || !group || due_ns >= group->due_ns)
        return;
    group->due_ns = due_ns;
    timers_expire_by(&schedule->timers, (size_t)(group - schedule->groups), due_ns);
}

void channel_schedule(struct channel *channel, int64_t due_ns)
{
    channel->due_ns = due_ns;
    wake_group_by(channel->device, channel->read_group, due_ns);
}

void schedule_note_read(struct device *device, struct read_group *group, int64_t due_ns)
{
    struct schedule *schedule = &device->schedule;
    wake_group_by(device, group, due_ns);
    if (schedule->turn == group && due_ns > schedule->turn_ns)
        schedule->turn = NULL;
}

static bool begin_next_turn(struct schedule *schedule, int64_t now_ns)
{
    for (size_t group; timers_take_expired(&schedule->timers, now_ns, &group);) {
        schedule->groups[group].due_ns = NEVER;
        index_set_add(&schedule->due_groups, group);
    }
    if (!index_set_find(&schedule->due_groups, &schedule->next_group)) {
        schedule->turn = NULL;
        schedule->next_group = 0;
        return false;
    }
    index_set_remove(&schedule->due_groups, schedule->next_group);
    schedule->turn = &schedule->groups[schedule->next_group++];
    schedule->next_channel = 0;
    schedule->turn_ns = now_ns;
    return true;
}

/* A turn serves what was due when it began. Otherwise a slow exchange would keep the turn. */
struct channel *schedule_next_due(struct device *device, int64_t now_ns)
{
    struct schedule *schedule = &device->schedule;
    do {
        while (schedule->turn && schedule->next_channel < schedule->turn->count) {
            struct channel *channel = schedule->turn->members[schedule->next_channel++].channel;
            if (channel->due_ns <= schedule->turn_ns)
                return channel;
            wake_group_by(device, schedule->turn, channel->due_ns);
        }
    } while (begin_next_turn(schedule, now_ns));
    return NULL;
}

void schedule_note_need(const struct channel *channel, enum need need)
{
    struct schedule *schedule = &channel->device->schedule;
    if (!schedule->is_valid)
        return;
    index_set_add(&schedule->pending, channel->slot);
    if (need < schedule->urgent_need ||
        (need == schedule->urgent_need && channel->slot < schedule->urgent_slot)) {
        schedule->urgent_need = need;
        schedule->urgent_slot = channel->slot;
    }
}

void schedule_note_item(const struct channel *channel)
{
    struct device *device = channel->device;
    device->due_items++;
    device->schedule.transaction_number = device->schedule.item_index = 0;
    if (channel->item)
        schedule_note_need(channel, NEED_LATER);
}

/* Moves `*slot` up to the next pending channel, and drops those that are no longer pending. */
static struct channel *find_pending(struct device *device, size_t *slot)
{
    for (; index_set_find(&device->schedule.pending, slot); ++*slot) {
        struct channel *channel = device->channels[*slot];
        if (is_pending(channel))
            return channel;
        index_set_remove(&device->schedule.pending, *slot);
    }
    return NULL;
}

struct channel *schedule_next_urgent(struct device *device, enum need last)
{
    struct schedule *schedule = &device->schedule;
    for (; schedule->urgent_need <= last; schedule->urgent_need++, schedule->urgent_slot = 0) {
        for (struct channel *channel; (channel = find_pending(device, &schedule->urgent_slot));
             schedule->urgent_slot++) {
            if (channel_need(channel) == schedule->urgent_need)
                return channel;
        }
    }
    return NULL;
}

struct channel *schedule_next_in_group(const struct channel *channel,
                                       const struct channel *previous)
{
    const uint32_t *starts = channel->device->schedule.group_starts;
    size_t slot = previous ? previous->slot + 1 : starts[channel->slot];
    struct channel *next = find_pending(channel->device, &slot);
    return next && starts[slot] == starts[channel->slot] ? next : NULL;
}
