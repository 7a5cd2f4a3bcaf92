/* Logic that loads, and that probably does not do what its author thinks. */
#include <stdlib.h>
#include <strings.h>

#include "config/loader.h"
#include "logic/demand.h"
#include "logic/trail.h"

struct doubted {
    struct report *report;
    const struct config *config;
    const struct point_config *point;
    const struct node *node;
};

/* Through the blocks that keep nothing when their input falls away. */
static struct trail trail_from(const struct config *config, const struct expression *expression)
{
    struct trail trail = {0};
    trail_add(&trail, expression);
    for (size_t i = 0; i < trail.count; i++) {
        const struct block *block = config->points[trail.points[i]].driver->block;
        if (block && !block->outlasts_input)
            trail_add_inputs(&trail, &config->wiring->nodes[trail.points[i]]);
    }
    return trail;
}

/* NULL unless the expression is just the name of a point. */
static const struct point_config *bare_point(const struct config *config,
                                             const struct expression *expression)
{
    bool is_bare =
        expression->text && !expression->shape && expression->operands->point != NO_POINT;
    return is_bare ? &config->points[expression->operands->point] : NULL;
}

static void doubt_interlock(const struct doubted *at)
{
    const struct formula *interlock = &at->point->interlock;
    if (bare_point(at->config, at->node->interlock) == at->point) {
        wiring_warn(at->report, at->point, "interlock", interlock,
                    "it is the output itself, which can then never go on. Name the other one");
        return;
    }
    struct trail trail = trail_from(at->config, at->node->interlock);
    bool names_itself = false;
    for (size_t i = 0; i < trail.count; i++)
        names_itself |= &at->config->points[trail.points[i]] == at->point;
    if (names_itself && at->point->control.text)
        wiring_warn(
            at->report, at->point, "interlock", interlock,
            "it depends on the output itself, so it may clear as soon as that has stopped, and "
            "`control` then starts it again at once. Put a `latch` or an `off_delay` between");
}

/* For each point, whether it is a variable that a master switches. The caller frees it. */
static bool *find_switches(const struct config *config)
{
    bool *switches = allocate(config->point_count, sizeof *switches);
    for (size_t i = 0; i < config->unit_count * TABLE_COUNT; i++) {
        const struct register_table *table =
            &config->units[i / TABLE_COUNT].tables[i % TABLE_COUNT];
        for (size_t place = 0; place < table->count; place++) {
            const struct register_config *row = &table->registers[place];
            if (row->writable && row->point && row->point->kind == POINT_VARIABLE &&
                (row->type == TYPE_BIT || row->bits == 1))
                switches[row->point_index] = true;
        }
    }
    return switches;
}

static void doubt_command(const struct doubted *at, const bool *switches)
{
    struct trail trail = trail_from(at->config, &at->node->inputs->expression);
    size_t i = 0;
    while (i < trail.count && !switches[trail.points[i]])
        i++;
    if (i < trail.count)
        wiring_warn(
            at->report, at->point, "control", &at->point->control,
            arena_format(&at->report->arena,
                         "a master switches the variable \"%s\", which the watchdog leaves alone, "
                         "so this output runs on when the master is lost. Make that point a `sim` "
                         "with output = true, which the watchdog takes to its safe value",
                         at->config->points[trail.points[i]].name));
}

/* Only logic has a range that somebody has chosen; that of an input may be its type's. */
static void doubt_range(const struct doubted *at)
{
    const struct point_config *source = bare_point(at->config, &at->node->inputs->expression);
    double top = at->point->max;
    if (source && point_is_logic(source) && isfinite(source->max) && top > 0 &&
        source->max > 2 * top)
        wiring_warn(
            at->report, at->point, "control", &at->point->control,
            arena_format(&at->report->arena,
                         "it does not scale: \"%s\" goes up to %g, and the output is full at %g. "
                         "Give both the same `min` and `max`",
                         source->name, source->max, top));
}

static void doubt_unit(const struct doubted *at, const struct input *input,
                       const struct formula *formula)
{
    const struct point_config *source = bare_point(at->config, &input->expression);
    if (source && source->unit[0] && strcasecmp(source->unit, at->point->unit) != 0)
        wiring_warn(
            at->report, at->point, input->key, formula,
            arena_format(&at->report->arena,
                         "\"%s\" is in %s, and its number is taken for %s. Convert it here, as in "
                         "\"watts / 1000\"",
                         source->name, source->unit, at->point->unit));
}

static void doubt_demand(const struct doubted *at)
{
    const struct demand_settings *settings = at->point->settings;
    doubt_unit(at, &at->node->inputs[DEMAND_LIMIT], &settings->limit);
    doubt_unit(at, &at->node->inputs[DEMAND_POWER], &settings->power);
}

void logic_doubt(struct loader *loader)
{
    const struct config *config = loader->config;
    struct report *report = loader->root.report;
    if (!config->wiring)
        return;
    bool *switches = find_switches(config);
    for (size_t i = 0; i < config->point_count && report->warnings.count <= REPORT_LINES_MAX; i++) {
        struct doubted at = {report, config, &config->points[i], &config->wiring->nodes[i]};
        if (at.point->interlock.text)
            doubt_interlock(&at);
        if (at.point->control.text && config->modbus.watchdog_ms)
            doubt_command(&at, switches);
        if (at.point->control.text)
            doubt_range(&at);
        if (at.point->driver->block == &demand_block)
            doubt_demand(&at);
    }
    free(switches);
}
