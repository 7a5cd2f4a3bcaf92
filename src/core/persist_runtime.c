/*
 * Keeps the blocks and the retained values in the runtime state after each scan, and takes them
 * from there at a start.
 */
#include <stdlib.h>
#include <string.h>

#include "core/core_logic.h"
#include "logic/starts.h"

/* While blocks keep time, a scan runs this often, so that the next start knows when it ended. */
#define HEARTBEAT_NS (250 * NS_PER_MS)

/* The data of a point's record. A block's private state follows it. */
struct point_data {
    double value; /* of a block */
    struct retained retained;
    enum retention retention;
};

static size_t state_size_of(const struct point_config *point)
{
    return point_is_logic(point) ? point->driver->block->state_size : 0;
}

static size_t data_size_of(const struct point_config *point)
{
    return sizeof(struct point_data) + state_size_of(point);
}

/* A block that could have `restore` and has none is meant to be cleared by a restart. */
static bool has_record(const struct point_config *point)
{
    return point->retention != RETAIN_NOTHING ||
           (point_is_logic(point) && !point->driver->block->is_expression &&
            point->driver->block->retention == RETAIN_NOTHING);
}

static size_t record_size_of(const struct point_config *point)
{
    return runtime_record_size(point->name, point->adapter->name, data_size_of(point));
}

size_t persist_runtime_size(const struct config *config)
{
    size_t size = 0;
    for (size_t i = 0; i < config->point_count; i++)
        size += has_record(&config->points[i]) ? record_size_of(&config->points[i]) : 0;
    return size ? runtime_header_size() + size : 0;
}

bool persist_resume(struct core *core, struct runtime_memory memory, int64_t now_ns)
{
    struct persist_runtime *runtime = &core->persist.runtime;
    runtime->outgoing = memory;
    if (runtime_state_parse(&runtime->previous, memory) &&
        runtime->previous.commit.time_ns <= now_ns)
        return true;
    runtime_state_release(&runtime->previous);
    return false;
}

static const struct point_data *find_previous(const struct core *core,
                                              const struct point_config *point)
{
    const struct runtime_state *previous = &core->persist.runtime.previous;
    const struct point_data *data =
        previous->count && has_record(point)
            ? runtime_state_find(previous, point->name, point->adapter->name, data_size_of(point))
            : NULL;
    return data && data->retention == point->retention ? data : NULL;
}

const struct retained *persist_runtime_find_unsaved(const struct core *core,
                                                    const struct point_config *point)
{
    const struct point_data *data = find_previous(core, point);
    return data && core->persist.runtime.previous.commit.disk_is_behind ? &data->retained : NULL;
}

/* Returns a flag for each block that reads an output, also through other blocks. To be freed. */
static bool *find_readers_of_outputs(const struct core *core)
{
    const struct config *config = core->image.config;
    bool *reads_output = xcalloc(config->point_count, sizeof *reads_output);
    size_t *queue = xcalloc(config->point_count, sizeof *queue);
    size_t count = 0;
    for (size_t i = 0; i < config->point_count; i++) {
        if (config->points[i].kind == POINT_OUTPUT)
            queue[count++] = i;
    }
    for (size_t next = 0; next < count; next++) {
        const struct node *node = &config->dependencies->nodes[queue[next]];
        for (size_t i = 0; i < node->reader_count; i++) {
            size_t reader = node->readers[i];
            if (reads_output[reader] || config->points[reader].kind == POINT_OUTPUT)
                continue;
            reads_output[reader] = true;
            queue[count++] = reader;
        }
    }
    free(queue);
    return reads_output;
}

/* A member's state means nothing without that of its block. */
static const struct point_data *find_block(const struct core *core, size_t index)
{
    const struct point_config *points = core->image.config->points;
    const struct point_config *point = &points[index];
    if (!point_is_logic(point) ||
        (block_is_member(point) && !find_previous(core, &points[point->source])))
        return NULL;
    return find_previous(core, point);
}

static void resume_blocks(struct core *core, int64_t now_ns)
{
    const struct config *config = core->image.config;
    for (size_t i = 0; i < config->point_count; i++) {
        const struct point_data *data = find_block(core, i);
        struct block_instance *instance = core->channels[i]->instance;
        if (data && data->retention == RETAIN_NOTHING)
            instance->value = data->value;
        if (data && instance->state)
            memcpy(instance->state, data + 1, state_size_of(instance->point));
    }
    bool *reads_output = find_readers_of_outputs(core);
    struct starts *starts = starts_find(config);
    for (size_t i = 0; i < config->point_count; i++) {
        struct block_gap gap = {core->persist.runtime.previous.commit.time_ns, now_ns,
                                reads_output[i], starts[i].by_rise != 0, starts[i].by_fall != 0};
        if (find_block(core, i) && config->points[i].driver->block->resume)
            config->points[i].driver->block->resume(core->channels[i]->instance, &gap);
    }
    free(starts);
    free(reads_output);
}

void persist_runtime_release(struct persist_runtime *runtime)
{
    runtime_state_release(&runtime->previous);
    index_set_release(&runtime->changed);
    index_set_release(&runtime->committed_once);
}

void persist_runtime_begin(struct core *core, struct runtime_memory memory, int64_t now_ns)
{
    const struct config *config = core->image.config;
    struct persist_runtime *runtime = &core->persist.runtime;
    if (runtime->previous.count && core->logic)
        resume_blocks(core, now_ns);
    persist_runtime_release(runtime);
    size_t count = memory.bytes ? config->point_count : 0;
    bool has_records = memory.bytes || runtime->memory.bytes;
    *runtime = (struct persist_runtime){
        .memory = memory,
        .outgoing = runtime->memory.bytes ? runtime->memory : runtime->outgoing,
        .changed = index_set_create(count),
        .committed_once = index_set_create(count),
    };
    for (size_t i = 0, offset = runtime_header_size(); has_records && i < config->point_count;
         i++) {
        const struct point_config *point = &config->points[i];
        struct channel *channel = core->channels[i];
        channel->runtime_record = NULL;
        if (!memory.bytes || !has_record(point))
            continue;
        channel->runtime_record = runtime_record_create(memory, offset, point->name,
                                                        point->adapter->name, data_size_of(point));
        offset += record_size_of(point);
        runtime->keeps_time |= channel->instance && point->driver->block->resume;
        persist_note_change(core, channel);
    }
}

static void write_draft(struct core *core, const struct channel *channel)
{
    struct runtime_memory memory = core->persist.runtime.memory;
    const struct point_config *point = config_of_channel(channel);
    const struct block_instance *instance = channel->instance;
    struct point_data *data = runtime_record_draft(memory, channel->runtime_record);
    data->value = instance ? instance->value : NAN;
    data->retained = (struct retained){channel->retained_kind, channel->retained};
    data->retention = point->retention;
    if (point->retention == RETAIN_COUNT && count_has_changed(channel)) {
        data->retained.number = channel->point.value;
        core->persist.has_new_counts = true;
    }
    if (instance && instance->state)
        memcpy(data + 1, instance->state, state_size_of(point));
    runtime_record_seal(memory, channel->runtime_record);
}

static bool disk_is_behind(const struct persist *persist)
{
    return !persist->can_save || persist->has_new_counts || persist->dirty != DIRTY_NONE ||
           persist->dirty_in_save != DIRTY_NONE;
}

int64_t persist_runtime_commit(struct core *core, int64_t now_ns)
{
    struct persist_runtime *runtime = &core->persist.runtime;
    if (runtime->memory.bytes) {
        size_t point;
        for (point = 0; index_set_find(&runtime->changed, &point); point++)
            index_set_remove(&runtime->committed_once, point);
        while (index_set_take(&runtime->committed_once, &point))
            write_draft(core, core->channels[point]);
        while (index_set_take(&runtime->changed, &point)) {
            write_draft(core, core->channels[point]);
            index_set_add(&runtime->committed_once, point);
        }
        if (!core->stopping)
            runtime->ran_ns = now_ns;
        runtime_state_commit(runtime->memory, (struct runtime_commit){
                                                  runtime->ran_ns, disk_is_behind(&core->persist)});
    }
    if (runtime->outgoing.bytes && core->generation) {
        runtime_state_discard(runtime->outgoing);
        runtime->outgoing = (struct runtime_memory){0};
    }
    return runtime->keeps_time && !core->stopping ? (now_ns / HEARTBEAT_NS + 1) * HEARTBEAT_NS
                                                  : NEVER;
}
