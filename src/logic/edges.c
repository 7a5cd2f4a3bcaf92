#include "logic/edges.h"

#include <stdlib.h>

#include "logic/block.h"

static void add_edge(struct edges *edges, const struct config *config, size_t reader, size_t point,
                     bool is_delayed)
{
    size_t *count = &edges->first[reader + 1];
    edges->all = array_grow(edges->all, *count, sizeof *edges->all);
    edges->all[(*count)++] =
        (struct edge){(uint32_t)point, is_delayed, config->points[point].kind == POINT_OUTPUT};
}

static void add_operands(struct edges *edges, const struct config *config, size_t reader,
                         const struct expression *expression, bool is_delayed)
{
    for (size_t i = 0; expression && i < expression->operand_count; i++) {
        if (expression->operands[i].point != NO_POINT)
            add_edge(edges, config, reader, expression->operands[i].point, is_delayed);
    }
}

struct edges edges_find(const struct config *config)
{
    struct edges edges = {.first = xcalloc(config->point_count + 1, sizeof(size_t)),
                          .point_count = config->point_count};
    for (size_t i = 0; i < config->point_count; i++) {
        const struct point_config *point = &config->points[i];
        const struct node *node = &config->dependencies->nodes[i];
        edges.first[i + 1] = edges.first[i];
        add_operands(&edges, config, i, node->interlock, true);
        for (size_t input = 0; input < node->input_count; input++)
            add_operands(&edges, config, i, &node->inputs[input].expression, block_delays(point));
        if (point_is_logic(point) && point->source != NO_POINT)
            add_edge(&edges, config, i, point->source, false);
    }
    return edges;
}

void edges_release(struct edges *edges)
{
    free(edges->all);
    free(edges->first);
}

/* Tarjan's algorithm. It keeps its own stack, since a chain may be as long as the config. */
struct search {
    const struct edges *edges;
    bool through_outputs;
    size_t *components; /* from 1; 0 until the point's component is complete */
    size_t component_count;
    struct mark {
        size_t entered; /* the point's position in `open`, from 1; 0 before it is entered */
        size_t lowest;  /* the earliest position that the point leads back to */
        size_t next_edge;
        size_t parent;
    } * marks;
    size_t *open; /* the points that were entered and have no component yet */
    size_t open_count;
};

static size_t enter(struct search *search, size_t point, size_t parent)
{
    search->open[search->open_count++] = point;
    search->marks[point] =
        (struct mark){search->open_count, search->open_count, search->edges->first[point], parent};
    return point;
}

/* Returns the point to go on with. */
static size_t leave(struct search *search, size_t point)
{
    const struct mark *mark = &search->marks[point];
    if (mark->lowest == mark->entered) {
        search->component_count++;
        while (search->open_count >= mark->entered)
            search->components[search->open[--search->open_count]] = search->component_count;
    }
    return mark->parent;
}

static void search_from(struct search *search, size_t start)
{
    for (size_t point = enter(search, start, NO_POINT); point != NO_POINT;) {
        struct mark *mark = &search->marks[point];
        if (mark->next_edge == search->edges->first[point + 1]) {
            point = leave(search, point);
            continue;
        }
        const struct edge *edge = &search->edges->all[mark->next_edge];
        const struct mark *read = &search->marks[edge->point];
        bool counts =
            !search->components[edge->point] && (search->through_outputs || !edge->reads_output);
        if (counts && !read->entered) {
            point = enter(search, edge->point, point);
            continue;
        }
        if (counts && read->lowest < mark->lowest)
            mark->lowest = read->lowest;
        mark->next_edge++;
    }
}

size_t *edges_find_components(const struct edges *edges, bool through_outputs)
{
    size_t count = edges->point_count;
    struct search search = {edges, through_outputs, xcalloc(count, sizeof(size_t)),
                            .marks = xcalloc(count, sizeof(struct mark)),
                            .open = xcalloc(count, sizeof(size_t))};
    for (size_t i = 0; i < count; i++) {
        if (!search.components[i])
            search_from(&search, i);
    }
    free(search.marks);
    free(search.open);
    return search.components;
}

bool edges_is_on_circle(const struct edges *edges, const size_t *components, size_t point)
{
    for (size_t i = edges->first[point]; i < edges->first[point + 1]; i++) {
        if (components[edges->all[i].point] == components[point])
            return true;
    }
    return false;
}
