/* Prepares a reload. Nothing here touches the core, so the config in force runs on meanwhile. */
#include "core/reload_plan.h"

#include <stdlib.h>
#include <string.h>

/* Most ids are the config's own text, and neighbours share a group, so little is copied. */
static struct channel_names *copy_names(struct generation *generation,
                                        const struct hardware_id *ids)
{
    const struct config *config = generation->config;
    struct channel_names *names = xcalloc(config->point_count, sizeof *names);
    const char *group = NULL;
    for (size_t i = 0; i < config->point_count; i++) {
        const struct point_config *point = &config->points[i];
        names[i].hardware = str_equal(ids[i].hardware, point->channel)
                                ? point->channel
                                : generation_keep_text(generation, ids[i].hardware);
        if (point->kind != POINT_OUTPUT || !ids[i].group[0])
            continue;
        if (!str_equal(group, ids[i].group))
            group = generation_keep_text(generation, ids[i].group);
        names[i].group = group;
    }
    return names;
}

static struct additions additions_begin(struct config *config, const struct hardware_id *ids)
{
    struct generation *generation = generation_create(config);
    return (struct additions){
        .generation = generation,
        .names = copy_names(generation, ids),
        .channels = xcalloc(config->point_count, sizeof(struct channel *)),
        .device_of = xcalloc(config->point_count, sizeof(uint32_t)),
        .order = xcalloc(config->point_count, sizeof(uint32_t)),
    };
}

static void add_channel(struct additions *additions, size_t point)
{
    additions->channels[point] =
        channel_create(additions->generation, point, additions->names[point]);
}

static int compare_devices(const void *left, const void *right)
{
    const struct device_plan *a = left;
    const struct device_plan *b = right;
    int order = a->adapter == b->adapter ? 0 : strcmp(a->adapter->name, b->adapter->name);
    return order ? order : strcmp(a->name, b->name);
}

struct device_plan *additions_find_device(const struct additions *additions,
                                          const struct adapter *adapter, const char *name)
{
    struct device_plan wanted = {.adapter = adapter, .name = name};
    return additions->device_count ? bsearch(&wanted, additions->devices, additions->device_count,
                                             sizeof wanted, compare_devices)
                                   : NULL;
}

static struct device_plan device_of_point(const struct identified_config *points, uint32_t point)
{
    return (struct device_plan){points->config->points[point].adapter, points->ids[point].device,
                                NO_MATCH, NULL, NULL};
}

static int by_device(const void *left, const void *right, void *points)
{
    struct device_plan a = device_of_point(points, *(const uint32_t *)left);
    struct device_plan b = device_of_point(points, *(const uint32_t *)right);
    return compare_devices(&a, &b);
}

static void plan_devices(struct additions *additions, const struct hardware_id *ids)
{
    struct identified_config new = {additions->generation->config, ids};
    uint32_t *points = xcalloc(additions->order_count, sizeof *points);
    size_t count = 0;
    for (size_t i = 0; i < additions->order_count; i++) {
        if (additions->channels[additions->order[i]])
            points[count++] = additions->order[i];
    }
    qsort_r(points, count, sizeof *points, by_device, &new);
    for (size_t i = 0; i < count; i++) {
        if (i == 0 || by_device(&points[i - 1], &points[i], &new) != 0) {
            struct device_plan device = device_of_point(&new, points[i]);
            device.name = generation_keep_text(additions->generation, device.name);
            device.record = device_create(device.adapter, device.name);
            additions->devices =
                array_grow(additions->devices, additions->device_count, sizeof device);
            additions->devices[additions->device_count++] = device;
        }
        additions->device_of[points[i]] = (uint32_t)additions->device_count - 1;
    }
    free(points);
}

static int by_group(const void *left, const void *right, void *all_names)
{
    const struct channel_names *names = all_names;
    uint32_t a = *(const uint32_t *)left;
    uint32_t b = *(const uint32_t *)right;
    int order = strcmp(names[a].group ? names[a].group : "", names[b].group ? names[b].group : "");
    return order ? order : (a > b) - (a < b);
}

/* Call once the channels are made, and `order` has its points. */
static void additions_complete(struct additions *additions, const struct hardware_id *ids)
{
    plan_devices(additions, ids);
    qsort_r(additions->order, additions->order_count, sizeof *additions->order, by_group,
            additions->names);
    additions->outputs =
        new_outputs_create(additions->channels, additions->generation->config->point_count);
}

struct additions additions_for_outputs(struct config *config, const struct hardware_id *ids,
                                       const bool *chosen)
{
    struct additions additions = additions_begin(config, ids);
    for (uint32_t i = 0; i < config->point_count; i++) {
        if ((chosen && !chosen[i]) || config->points[i].kind != POINT_OUTPUT)
            continue;
        add_channel(&additions, i);
        additions.order[additions.order_count++] = i;
    }
    additions_complete(&additions, ids);
    return additions;
}

void additions_release(struct additions *additions, size_t count)
{
    for (size_t i = 0; i < count; i++) {
        if (additions->channels[i])
            channel_destroy(additions->channels[i]);
    }
    for (size_t i = 0; i < additions->device_count; i++) {
        if (additions->devices[i].record)
            device_free(additions->devices[i].record);
    }
    generation_drop(additions->generation);
    new_outputs_release(&additions->outputs);
    free(additions->names);
    free(additions->channels);
    free(additions->devices);
    free(additions->device_of);
    free(additions->order);
}

static void find_devices_in_force(struct additions *additions, struct identified_config old)
{
    for (uint32_t i = 0; old.config && i < old.config->point_count; i++) {
        const struct point_config *point = &old.config->points[i];
        struct device_plan *device =
            point_has_device(point)
                ? additions_find_device(additions, point->adapter, old.ids[i].device)
                : NULL;
        if (device && device->old_point == NO_MATCH)
            device->old_point = i;
    }
}

static struct point_tables create_tables(const struct config *config)
{
    size_t count = config->point_count;
    struct logic *logic = logic_create(config);
    return (struct point_tables){
        .points = xcalloc(count, sizeof(struct point *)),
        .logic = logic,
        .logic_copy = logic_create_copy(logic),
        .changed = index_set_create(count),
        .unpublished = index_set_create(count),
        .registers = xcheck(register_image_create(config)),
        .timers = timers_create(count),
    };
}

static void release_tables(struct point_tables *tables)
{
    free(tables->points);
    logic_destroy(tables->logic);
    logic_destroy(tables->logic_copy);
    index_set_release(&tables->changed);
    index_set_release(&tables->unpublished);
    timers_release(&tables->timers);
    register_image_destroy(tables->registers);
}

static struct reload_needs count_needs(const struct reload_plan *plan, const struct config *old)
{
    const struct additions *additions = &plan->additions;
    struct reload_needs needs = {0};
    for (size_t i = 0; i < additions->device_count; i++)
        needs.devices += additions->devices[i].old_point == NO_MATCH;
    for (size_t i = 0; i < additions->order_count; i++)
        needs.moved_points += additions->channels[additions->order[i]] != NULL;
    for (size_t i = 0; old && i < old->point_count; i++)
        needs.moved_points +=
            plan->old_actions[i] == RELOAD_REMOVE && point_has_device(&old->points[i]);
    return needs;
}

struct reload_plan *reload_prepare(const struct config *old_config, const struct reload *reload)
{
    struct config *config = reload->config;
    struct identified_config old = {old_config, reload->old_hardware_ids};
    size_t old_count = old_config ? old_config->point_count : 0;
    struct reload_plan *plan = xcalloc(1, sizeof *plan);
    struct additions *additions = &plan->additions;
    plan->reload = reload;
    plan->matches = match_points(old, (struct identified_config){config, reload->hardware_ids});
    plan->old_actions = memset(xcalloc(old_count, 1), RELOAD_REMOVE, old_count);
    plan->channel_count = config->point_count;
    *additions = additions_begin(config, reload->hardware_ids);
    for (uint32_t i = 0; i < config->point_count; i++) {
        const struct point_config *point = &config->points[i];
        uint32_t match = plan->matches[i].same_hardware;
        if (old_config && match != NO_MATCH)
            plan->old_actions[match] = (uint8_t)reload_action_of(&old_config->points[match], point);
        if (match == NO_MATCH || plan->old_actions[match] == RELOAD_REMOVE)
            add_channel(additions, i);
        if (point_has_device(point))
            additions->order[additions->order_count++] = i;
    }
    additions_complete(additions, reload->hardware_ids);
    find_devices_in_force(additions, old);
    plan->needs = count_needs(plan, old_config);
    plan->tables = create_tables(config);
    return plan;
}

struct reload_needs reload_needs(const struct reload_plan *plan)
{
    return plan->needs;
}

void reload_plan_free(struct reload_plan *plan)
{
    release_tables(&plan->tables);
    additions_release(&plan->additions, plan->channel_count);
    free(plan->matches);
    free(plan->old_actions);
    free(plan);
}
