/*
 * Sorts the points so that each block is evaluated after all that it reads, and refuses a circle
 * that nothing delays. Blocks that form a circle share one rank.
 */
#include "logic/topological_sort.h"

#include <stdlib.h>

#include "util/str.h"

#define STEPS_SHOWN_MAX 8

/* A depth-first walk with its own stack, since a chain may be as long as the config. */
struct walk {
    const struct config *config;
    const struct edges *edges;
    struct visit {
        size_t next_edge;
        size_t depth;
        enum {
            UNSEEN,
            ON_PATH,
            DONE
        } state;
    } * visits;
    size_t *path;
    size_t depth;
    size_t *done; /* each point comes after all that it reads without a delay */
    size_t done_count;
};

static void report_circle(const struct walk *walk, size_t first, struct report *report)
{
    const struct point_config *points = walk->config->points;
    const struct point_config *head = &points[walk->path[first]];
    size_t length = walk->depth - first;
    char text[1024] = "";
    for (size_t i = 0; i < length; i++) {
        if (i < STEPS_SHOWN_MAX || i + 1 == length)
            str_append(text, sizeof text, "%s -> ", points[walk->path[first + i]].name);
        else if (i == STEPS_SHOWN_MAX)
            str_append(text, sizeof text, "(%zu more) -> ", length - 1 - i);
    }
    report_add(report,
               "%s: point \"%s\": it depends on itself, in a circle: %s%s. A circle must pass "
               "through an `interlock` or a block that delays, such as a timer. A state that holds "
               "itself is a `latch` with just its causes in `set`",
               head->origin, head->name, text, head->name);
}

static void enter(struct walk *walk, size_t point)
{
    walk->visits[point] = (struct visit){walk->edges->first[point], walk->depth, ON_PATH};
    walk->path[walk->depth++] = point;
}

static bool walk_from(struct walk *walk, size_t start, struct report *report)
{
    for (enter(walk, start); walk->depth > 0;) {
        size_t point = walk->path[walk->depth - 1];
        struct visit *visit = &walk->visits[point];
        if (visit->next_edge == walk->edges->first[point + 1]) {
            visit->state = DONE;
            walk->done[walk->done_count++] = point;
            walk->depth--;
            continue;
        }
        const struct edge *edge = &walk->edges->all[visit->next_edge++];
        const struct visit *read = &walk->visits[edge->point];
        if (!edge->is_delayed && read->state == ON_PATH) {
            report_circle(walk, read->depth, report);
            return false;
        }
        if (!edge->is_delayed && read->state == UNSEEN)
            enter(walk, edge->point);
    }
    return true;
}

/* A counting sort by component, which keeps the walk's order within each. */
static void assign_ranks(const struct walk *walk, struct dependency_graph *dependencies)
{
    size_t count = walk->config->point_count;
    size_t *components = edges_find_components(walk->edges, false);
    size_t *starts = xcalloc(count + 2, sizeof *starts);
    for (size_t i = 0; i < count; i++)
        starts[components[i] + 1]++;
    for (size_t i = 1; i <= count; i++)
        starts[i + 1] += starts[i];
    for (size_t i = 0; i < count; i++) {
        size_t size = starts[components[i] + 1] - starts[components[i]];
        dependencies->nodes[i].rank = (uint32_t)starts[components[i]];
        if (!dependencies->nodes[i].is_output && edges_is_on_circle(walk->edges, components, i))
            dependencies->nodes[i].circle_size = (uint32_t)size;
    }
    for (size_t i = 0; i < count; i++)
        dependencies->sorted[starts[components[walk->done[i]]]++] = walk->done[i];
    free(starts);
    free(components);
}

bool topological_sort(struct dependency_graph *dependencies, struct config *config,
                      const struct edges *edges, struct report *report)
{
    size_t count = config->point_count;
    struct walk walk = {config, edges, xcalloc(count, sizeof(struct visit)),
                        .path = xcalloc(count, sizeof(size_t)),
                        .done = xcalloc(count, sizeof(size_t))};
    bool good = true;
    for (size_t i = 0; good && i < count; i++)
        good = walk.visits[i].state != UNSEEN || walk_from(&walk, i, report);
    dependencies->sorted = arena_allocate(&config->arena, count, sizeof *dependencies->sorted);
    if (good)
        assign_ranks(&walk, dependencies);
    free(walk.visits);
    free(walk.path);
    free(walk.done);
    return good;
}
