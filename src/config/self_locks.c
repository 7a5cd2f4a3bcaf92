/* Outputs whose interlock goes away as soon as it has acted. */
#include "config/loader.h"
#include "logic/block.h"
#include "logic/wiring.h"

/* Enough for any interlock that a person writes, and a bound on the time for any config. */
#define POINTS_FOLLOWED_MAX 64

struct search {
    size_t points[POINTS_FOLLOWED_MAX];
    size_t count;
};

static void add_operands(struct search *search, const struct expression *expression)
{
    for (size_t i = 0; i < expression->operand_count && search->count < POINTS_FOLLOWED_MAX; i++) {
        if (expression->operands[i].point != NO_POINT)
            search->points[search->count++] = expression->operands[i].point;
    }
}

static bool names_itself(const struct config *config, size_t output)
{
    const struct node *nodes = config->wiring->nodes;
    struct search search = {0};
    add_operands(&search, nodes[output].interlock);
    for (size_t i = 0; i < search.count; i++) {
        size_t point = search.points[i];
        const struct block *block = config->points[point].driver->block;
        if (point == output)
            return true;
        for (size_t input = 0; block && !block->outlasts_input && input < nodes[point].input_count;
             input++)
            add_operands(&search, &nodes[point].inputs[input].expression);
    }
    return false;
}

void self_locks_doubt(struct loader *loader)
{
    const struct config *config = loader->config;
    struct report *report = loader->root.report;
    for (size_t i = 0; i < config->point_count && report->warnings.count <= REPORT_LINES_MAX; i++) {
        const struct point_config *point = &config->points[i];
        if (!point->interlock.text || point->interlock.is_meant)
            continue;
        bool is_bare = !config->wiring->nodes[i].interlock->shape &&
                       config->wiring->nodes[i].interlock->operands->point == i;
        if (!is_bare && !(point->control.text && names_itself(config, i)))
            continue;
        report_warn(
            report,
            arena_format(&report->arena, "%s: point \"%s\": interlock", point->interlock.origin,
                         point->name),
            is_bare ? "it is the output itself, which can then never go on. Name the other one"
                    : "it depends on the output itself, so it may clear as soon as that has "
                      "stopped, and `control` then starts it again at once. Put a `latch` or an "
                      "`off_delay` between. If it is meant, add meant = [\"interlock\"]");
    }
}
