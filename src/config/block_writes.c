/*
 * The hazard of an interlocked output whose register lies next to other writable ones. A master
 * may write them all in one request, and the interlock would refuse that whole request.
 */
#include <stdlib.h>

#include "config/loader.h"

/* The index after the last register that one request can write together with register `first`. */
static size_t end_of_run(const struct register_table *table, size_t first)
{
    const struct register_config *rows = table->registers;
    unsigned next_address = rows[first].address + rows[first].width;
    size_t end = first + 1;
    for (; end < table->count && rows[end].address <= next_address; end++) {
        if (rows[end].writable)
            next_address = rows[end].address + rows[end].width;
    }
    return end;
}

/* Gives each point that the run writes the name of another one, if the run writes several. */
static void find_neighbours_in_run(const struct register_config *first,
                                   const struct register_config *end, const char **neighbours)
{
    const struct register_config *other = first;
    while (other < end && (!other->writable || other->point == first->point))
        other++;
    for (const struct register_config *row = first; other < end && row < end; row++) {
        if (row->writable && !neighbours[row->point_index])
            neighbours[row->point_index] =
                (row->point == first->point ? other : first)->point->name;
    }
}

static void find_neighbours(const struct register_table *table, const char **neighbours)
{
    for (size_t first = 0, end; first < table->count; first = end) {
        end = table->registers[first].writable ? end_of_run(table, first) : first + 1;
        find_neighbours_in_run(table->registers + first, table->registers + end, neighbours);
    }
}

void check_block_writes(struct loader *loader)
{
    const struct config *config = loader->config;
    if (!config->dependencies)
        return;

    const char **neighbours = xcalloc(config->point_count, sizeof *neighbours);
    for (size_t unit = 0; unit < config->unit_count; unit++) {
        for (int table = 0; table < TABLE_COUNT; table++)
            find_neighbours(&config->units[unit].tables[table], neighbours);
    }

    /* The points that `count` makes are consecutive and share one group, which gets one message. */
    uint32_t reported_offset = 0;
    for (size_t i = 0; i < config->point_count; i++) {
        const struct point_config *point = &config->points[i];
        if (!neighbours[i] || !point->output->interlock.text ||
            point->output->interlocked_write != UNSET ||
            loader->point_places[i].offset == reported_offset)
            continue;
        struct section section = loader_point_section(loader, i);
        reported_offset = loader->point_places[i].offset;
        section_hazard(&section, "interlock",
                       "a master can write this together with \"%s\", and while the interlock "
                       "holds, all of such a request is refused, even what closes a valve. For a "
                       "PLC that writes whole blocks add interlocked_write = \"keep\", or else "
                       "interlocked_write = \"refuse\"",
                       neighbours[i]);
    }
    free(neighbours);
}
