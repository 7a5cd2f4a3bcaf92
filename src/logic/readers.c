#include "logic/readers.h"

#include <stdlib.h>

static void list_readers(struct node *nodes, const struct edges *edges, struct arena *arena)
{
    size_t count = edges->point_count;
    uint32_t *room = arena_allocate(arena, edges->first[count], sizeof *room);
    for (size_t i = 0; i < edges->first[count]; i++)
        nodes[edges->all[i].point].reader_count++;
    for (struct node *node = nodes; node < nodes + count; node++) {
        node->readers = room;
        room += node->reader_count;
        node->reader_count = 0;
    }
    for (size_t reader = 0; reader < count; reader++) {
        for (size_t i = edges->first[reader]; i < edges->first[reader + 1]; i++) {
            struct node *read = &nodes[edges->all[i].point];
            read->readers[read->reader_count++] = (uint32_t)reader;
        }
    }
}

/* Follows the interlocks back through blocks. `queue` has room for every point. */
static void mark_interlock_sources(struct node *nodes, const struct edges *edges, size_t *queue)
{
    size_t count = 0;
    for (size_t i = 0; i < edges->point_count; i++) {
        if (nodes[i].interlock)
            queue[count++] = i;
    }
    for (size_t done = 0; done < count; done++) {
        size_t reader = queue[done];
        for (size_t i = edges->first[reader]; i < edges->first[reader + 1]; i++) {
            struct node *read = &nodes[edges->all[i].point];
            if (!read->feeds_interlock && !read->is_output)
                queue[count++] = edges->all[i].point;
            read->feeds_interlock = true;
        }
    }
}

void readers_find(struct dependency_graph *dependencies, struct config *config,
                  const struct edges *edges)
{
    struct node *nodes = dependencies->nodes;
    size_t *queue = xcalloc(config->point_count, sizeof *queue);
    list_readers(nodes, edges, &config->arena);
    mark_interlock_sources(nodes, edges, queue);
    free(queue);

    size_t *components = edges_find_components(edges, true);
    for (size_t i = 0; i < config->point_count; i++)
        nodes[i].reads_itself = edges_is_on_circle(edges, components, i);
    free(components);
}
