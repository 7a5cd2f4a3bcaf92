/*
 * A request is checked against the state that all of it would produce. Its values are tried out on
 * the sights, through every `calc`, and then taken back. Blocks with a state count as they are.
 */
#include <stdlib.h>

#include "points/graph.h"

struct rehearsal {
    struct graph *graph;
    struct former {
        size_t point;
        struct sight sight;
    } * formers;
    size_t count;
};

static void suppose(struct rehearsal *rehearsal, size_t point, struct sight sight)
{
    struct former former = {point, rehearsal->graph->sights[point]};
    if (!graph_show(rehearsal->graph, point, sight))
        return;
    rehearsal->formers = grow(rehearsal->formers, rehearsal->count, sizeof former);
    rehearsal->formers[rehearsal->count++] = former;
}

/* An output that has failed has no good value, whatever is written to it. */
static void suppose_item(struct rehearsal *rehearsal, const struct item *item)
{
    const struct point_config *config = config_of_channel(item->channel);
    size_t point = item->channel->index;
    const struct watch *watch = &rehearsal->graph->watches[point];
    if (item->kind != WRITE_VALUE || item->course != COURSE_PLAIN ||
        isnan(rehearsal->graph->sights[point].value))
        return;
    double value = output_further(config, item->value, watch->leavers ? watch->shadow : NAN);
    suppose(rehearsal, point, (struct sight){value, false});
}

static void work_out_calcs(struct rehearsal *rehearsal, const struct config *config)
{
    struct graph *graph = rehearsal->graph;
    for (size_t point; (point = graph_take_marked(graph)) != NO_POINT;) {
        const struct block *block = config->points[point].driver->block;
        if (block && block->is_pure)
            suppose(rehearsal, point,
                    expression_evaluate(&graph->wiring->nodes[point].inputs->expression,
                                        graph->sights));
    }
}

static bool is_guarded(const struct item *item)
{
    return item->kind == WRITE_VALUE && !item->means_safe &&
           config_of_channel(item->channel)->interlock.text;
}

void rehearsal_judge(struct core *core, struct transaction *transaction)
{
    struct item *end = transaction->items + transaction->item_count;
    struct rehearsal rehearsal = {.graph = core->graph};
    bool has_guarded = false;
    for (struct item *item = transaction->items; core->graph && item < end; item++) {
        item->course =
            item->kind == WRITE_VALUE && pulse_ignores(item) ? COURSE_IDLE : COURSE_PLAIN;
        has_guarded |= is_guarded(item);
    }
    if (!has_guarded)
        return;

    for (const struct item *item = transaction->items; item < end; item++)
        suppose_item(&rehearsal, item);
    work_out_calcs(&rehearsal, core->image.config);
    for (struct item *item = transaction->items; item < end; item++) {
        const struct node *node = &rehearsal.graph->wiring->nodes[item->channel->index];
        bool stays_idle = item->course == COURSE_IDLE &&
                          config_of_channel(item->channel)->interlocked_write == INTERLOCKED_KEEP;
        if (is_guarded(item) && !stays_idle &&
            expression_evaluate(node->interlock, rehearsal.graph->sights).value != 0)
            item->course = COURSE_BARRED;
    }
    while (rehearsal.count-- > 0)
        rehearsal.graph->sights[rehearsal.formers[rehearsal.count].point] =
            rehearsal.formers[rehearsal.count].sight;
    free(rehearsal.formers);
}
