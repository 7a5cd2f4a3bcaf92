/* Creates and copies the state of logic, and takes its inputs. */
#include <stdalign.h>
#include <stdlib.h>
#include <string.h>

#include "logic/inputs.h"
#include "logic/logic_private.h"
#include "util/clock.h"

#define GRACE_NS NS_PER_S

static struct logic *allocate(const struct logic *sizes)
{
    size_t count = sizes->config->point_count;
    struct logic *logic = xcalloc(1, sizeof *logic);
    *logic = (struct logic){
        .config = sizes->config,
        .nodes = sizes->config->dependencies->nodes,
        .values = xcalloc(count, sizeof(struct logic_value)),
        .cells = xcalloc(count, sizeof(struct cell)),
        .states = xcalloc(sizes->state_bytes, 1),
        .state_bytes = sizes->state_bytes,
        .members = xcalloc(sizes->member_count, sizeof(struct block_instance *)),
        .member_count = sizes->member_count,
        .dirty = index_set_create(count),
        .results = index_set_create(count),
        .uncopied = index_set_create(count),
        .timers = timers_create(count),
        .spare_state = xcalloc(sizes->spare_bytes, 1),
        .spare_bytes = sizes->spare_bytes,
    };
    return logic;
}

static size_t aligned_state_size(const struct point_config *point)
{
    size_t size = point_is_logic(point) ? point->driver->block->state_size : 0;
    return (size + alignof(max_align_t) - 1) / alignof(max_align_t) * alignof(max_align_t);
}

/* Lists a block's members: those of its readers whose values it computes. */
static void gather_members(struct logic *logic, size_t owner, size_t *used)
{
    struct block_instance *instance = &logic->cells[owner].instance;
    const struct node *node = &logic->nodes[owner];
    instance->members = logic->members + *used;
    for (size_t i = 0; i < node->reader_count; i++) {
        if (block_is_member(&logic->config->points[node->readers[i]]))
            instance->members[instance->member_count++] = &logic->cells[node->readers[i]].instance;
    }
    *used += instance->member_count;
}

struct logic *logic_create(const struct config *config)
{
    if (!config->dependencies)
        return NULL;
    struct logic sizes = {.config = config};
    for (size_t i = 0; i < config->point_count; i++) {
        size_t size = aligned_state_size(&config->points[i]);
        sizes.state_bytes += size;
        sizes.spare_bytes = size > sizes.spare_bytes ? size : sizes.spare_bytes;
        sizes.member_count += block_is_member(&config->points[i]);
    }
    struct logic *logic = allocate(&sizes);
    for (size_t i = 0, bytes = 0, members = 0; i < config->point_count; i++) {
        const struct point_config *point = &config->points[i];
        if (!point_is_logic(point))
            continue;
        struct block_instance *instance = &logic->cells[i].instance;
        instance->point = point;
        instance->is_good = point->kind == POINT_VARIABLE;
        instance->value = instance->is_good                  ? point->initial
                          : point->retention == RETAIN_COUNT ? 0
                                                             : NAN;
        instance->state = aligned_state_size(point) ? logic->states + bytes : NULL;
        bytes += aligned_state_size(point);
        gather_members(logic, i, &members);
    }
    return logic;
}

struct logic *logic_create_copy(const struct logic *original)
{
    return original ? allocate(original) : NULL;
}

void logic_destroy(struct logic *logic)
{
    if (!logic)
        return;
    free(logic->values);
    free(logic->cells);
    free(logic->states);
    free(logic->members);
    free(logic->spare_state);
    index_set_release(&logic->dirty);
    index_set_release(&logic->results);
    index_set_release(&logic->uncopied);
    timers_release(&logic->timers);
    free(logic);
}

static void copy_point(struct logic *copy, const struct logic *original, size_t point)
{
    const struct point_config *points = original->config->points;
    copy->values[point] = original->values[point];
    if (!point_is_logic(&points[point]) && points[point].kind != POINT_COUNTER)
        return;
    copy->cells[point] = original->cells[point];
    const struct block_instance *from = &original->cells[point].instance;
    struct block_instance *to = &copy->cells[point].instance;
    if (from->state)
        to->state = memcpy(copy->states + ((char *)from->state - original->states), from->state,
                           points[point].driver->block->state_size);
    to->members = from->member_count ? copy->members + (from->members - original->members) : NULL;
    for (size_t i = 0; i < from->member_count; i++)
        to->members[i] = &copy->cells[from->members[i]->point - points].instance;
}

void logic_copy(struct logic *copy, struct logic *original)
{
    size_t point;
    copy->grace_ns = original->grace_ns;
    while (index_set_take(&copy->uncopied, &point) || index_set_take(&original->uncopied, &point))
        copy_point(copy, original, point);
    /* The original has just stepped, so nothing in it is due. */
    while (timers_take_expired(&copy->timers, NEVER - 1, &point))
        ;
}

struct block_instance *logic_instance(struct logic *logic, size_t point)
{
    return &logic->cells[point].instance;
}

void logic_carry_result(struct logic *logic, size_t point, const struct logic *old,
                        size_t old_point)
{
    logic->values[point] = old->values[old_point];
}

void logic_begin(struct logic *logic, int64_t now_ns)
{
    logic->grace_ns = now_ns + GRACE_NS;
    for (size_t i = 0; i < logic->config->point_count; i++) {
        if (point_takes_part_in_logic(&logic->config->points[i]))
            logic_touch(logic, i);
    }
}

int64_t logic_grace_ns(const struct logic *logic)
{
    return logic->grace_ns;
}

void logic_touch(struct logic *logic, size_t point)
{
    if (logic->nodes[point].is_output)
        index_set_add(&logic->results, point);
    else
        index_set_add(&logic->dirty, logic->nodes[point].rank);
}

void logic_touch_readers(struct logic *logic, size_t point)
{
    const struct node *node = &logic->nodes[point];
    for (size_t i = 0; i < node->reader_count; i++) {
        if (!node->circle_size || logic->nodes[node->readers[i]].rank != node->rank)
            logic_touch(logic, node->readers[i]);
    }
}

void logic_set_input(struct logic *logic, size_t point, struct logic_value value)
{
    if (!logic->nodes[point].feeds_interlock)
        value = (struct logic_value){
            .value = value.value, .is_pending = value.is_pending, .switching = value.switching};
    if (logic_values_equal(&logic->values[point], &value))
        return;
    logic->values[point] = value;
    index_set_add(&logic->uncopied, point);
    logic_touch_readers(logic, point);
}

void logic_set_pulses(struct logic *logic, size_t counter, uint64_t pulses, int64_t last_pulse_ns)
{
    logic->cells[counter].pulses = pulses;
    logic->cells[counter].last_pulse_ns = last_pulse_ns;
    index_set_add(&logic->uncopied, counter);
}

void logic_write(struct logic *logic, size_t point, double value)
{
    struct block_instance *instance = &logic->cells[point].instance;
    instance->value = value;
    instance->was_written = true;
    instance->is_lost = false;
    logic_touch(logic, point);
    if (block_is_member(instance->point))
        logic_touch(logic, instance->point->source);
}

int64_t logic_due_ns(const struct logic *logic)
{
    return timers_due_ns(&logic->timers);
}

bool logic_take_result(struct logic *logic, size_t *point)
{
    return index_set_take(&logic->results, point);
}

const struct logic_value *logic_values(const struct logic *logic)
{
    return logic->values;
}

struct logic_value logic_interlock(const struct logic *logic, size_t output)
{
    return expression_evaluate(logic->nodes[output].interlock,
                               &(struct view){.values = logic->values}, cause_of_point(output));
}

struct logic_value logic_control(const struct logic *logic, size_t output)
{
    struct inputs inputs;
    inputs_evaluate(&inputs, &logic->nodes[output], logic->values, cause_of_point(output));
    return inputs.now[0];
}
