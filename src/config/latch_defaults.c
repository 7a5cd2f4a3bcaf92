/*
 * Decides which latches have `restore` by default. A latch that stores a trip must survive a
 * restart; a latch that starts an output must not. The search follows each interlock and control
 * back to the latches that it reads.
 */
#include <stdlib.h>
#include <strings.h>

#include "config/loader.h"
#include "logic/block.h"
#include "logic/dependencies.h"
#include "util/str.h"

/* What a point does to an output while it is 1. Each odd role is the one before it, negated. */
enum role {
    HOLDS_OUTPUT,
    FREES_OUTPUT,
    STARTS_OUTPUT,
    STOPS_OUTPUT,
    STARTS_INTERLOCKED_OUTPUT, /* the output has an interlock too */
    STOPS_INTERLOCKED_OUTPUT,
    HOLDS_THROUGH_OUTPUT, /* by the `control` of an output that an interlock reads */
    FREES_THROUGH_OUTPUT,
};

struct search {
    uint8_t *roles; /* for each point, a bit for each role that it has */
    struct step {
        size_t point;
        unsigned role;
    } * steps;
    size_t step_count;
};

static bool is_latch(const struct point_config *point)
{
    return point->kind == POINT_LOGIC && str_equal(point->adapter->name, "latch");
}

static void add_operands(struct search *search, const struct expression *expression, unsigned role)
{
    for (size_t i = 0; i < expression->operand_count; i++) {
        const struct operand *operand = &expression->operands[i];
        struct step step = {operand->point, role ^ operand->is_negated};
        if (step.point == NO_POINT || (unsigned)search->roles[step.point] >> step.role & 1U)
            continue;
        search->roles[step.point] |= (uint8_t)(1U << step.role);
        search->steps = array_grow(search->steps, search->step_count, sizeof step);
        search->steps[search->step_count++] = step;
    }
}

/*
 * Returns each point's roles, to be freed. The search stops at a latch, since the inputs that set a
 * latch no longer decide its value.
 */
static uint8_t *find_roles(const struct config *config)
{
    const struct node *nodes = config->dependencies->nodes;
    struct search search = {.roles = xcalloc(config->point_count, sizeof *search.roles)};
    for (size_t i = 0; i < config->point_count; i++) {
        if (nodes[i].interlock)
            add_operands(&search, nodes[i].interlock, HOLDS_OUTPUT);
        if (config->points[i].output->control.text)
            add_operands(&search, &nodes[i].inputs->expression,
                         nodes[i].interlock ? STARTS_INTERLOCKED_OUTPUT : STARTS_OUTPUT);
    }
    for (size_t done = 0; done < search.step_count; done++) {
        struct step step = search.steps[done];
        const struct point_config *point = &config->points[step.point];
        if (point->output->control.text && step.role <= FREES_OUTPUT)
            add_operands(&search, &nodes[step.point].inputs->expression,
                         HOLDS_THROUGH_OUTPUT + step.role);
        if (point->kind != POINT_LOGIC || is_latch(point))
            continue;
        for (size_t i = 0; i < nodes[step.point].input_count; i++)
            add_operands(&search, &nodes[step.point].inputs[i].expression, step.role);
    }
    free(search.steps);
    return search.roles;
}

#define HOLDS (1U << HOLDS_OUTPUT | 1U << FREES_OUTPUT)
#define STOPS (1U << STOPS_OUTPUT | 1U << STOPS_INTERLOCKED_OUTPUT)

/*
 * Whether the latch may be one that starts an output. A lamp may show an interlock's trip, so a
 * plain `control` alone does not make a trip a start.
 */
static bool may_be_start(const struct section *section, unsigned roles)
{
    const struct config_setting_t *wins = section_member(section, "wins");
    bool reset_wins = wins && strcasecmp(setting_text_at(wins, 0), "reset") == 0;
    return roles & (1U << FREES_OUTPUT | 1U << STARTS_INTERLOCKED_OUTPUT) ||
           (roles & 1U << STARTS_OUTPUT && (reset_wins || !(roles & HOLDS)));
}

void set_latch_defaults(struct loader *loader)
{
    struct config *config = loader->config;
    if (!config->dependencies)
        return;
    uint8_t *roles = find_roles(config);
    for (size_t i = 0; i < config->point_count; i++) {
        if (!is_latch(&config->points[i]) ||
            !(roles[i] & (HOLDS | STOPS | 1U << HOLDS_THROUGH_OUTPUT)))
            continue;
        struct section section = loader_point_section(loader, i);
        if (section_has(&section, "restore"))
            continue;
        config->points[i].retention = RETAIN_OUTPUT;
        if (may_be_start(&section, roles[i]))
            section_hazard(&section, "restore",
                           "is left out. This latch keeps an output off, and it also lets an "
                           "output run. Add restore = true if it is a trip, which a restart must "
                           "keep, or restore = false if it is a start, which a restart must clear");
    }
    free(roles);
}
