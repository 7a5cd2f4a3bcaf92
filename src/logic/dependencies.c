#include "logic/dependencies.h"

#include <stdlib.h>
#include <string.h>

#include "logic/block.h"
#include "logic/readers.h"
#include "logic/topological_sort.h"

/* Compiling stops when the report is full, since each error searches for a similar name. */
#define ERRORS_MAX REPORT_LINES_MAX

struct builder {
    struct compiler compiler;
    struct report *report;
    const struct point_config *point;
};

static int compare_names(const void *a, const void *b)
{
    return strcmp((*(const struct point_config *const *)a)->name,
                  (*(const struct point_config *const *)b)->name);
}

size_t dependencies_find_point(const struct config *config, const char *name)
{
    const struct point_config *wanted = &(struct point_config){.name = name};
    const struct point_config *const *found =
        bsearch(&wanted, config->dependencies->by_name, config->point_count,
                sizeof(struct point_config *), compare_names);
    return found ? (size_t)(*found - config->points) : NO_POINT;
}

static bool compile(struct builder *builder, const char *key, const struct formula *formula,
                    struct expression *expression)
{
    struct compiler *compiler = &builder->compiler;
    struct report *report = builder->report;
    if (!expression_compile(expression, formula->text, compiler)) {
        report_add(report, "%s: point \"%s\": %s: %s", formula->origin, builder->point->name, key,
                   compiler->error.text);
        return false;
    }
    for (int severity = 0; severity < SEVERITY_COUNT && !formula->is_meant; severity++) {
        if (compiler->hazards[severity].text[0])
            report_flag(report, (enum severity)severity,
                        arena_format(&report->arena, "%s: point \"%s\": %s", formula->origin,
                                     builder->point->name, key),
                        arena_format(&report->arena, "%s. If it is meant, add meant = [\"%s\"]",
                                     compiler->hazards[severity].text, key));
    }
    return true;
}

/*
 * Compiles the interlock, and each of its terms separately, so that `status` can name the true
 * ones.
 */
static void compile_interlock(struct builder *builder, struct node *node)
{
    struct compiler *compiler = &builder->compiler;
    const char *text = builder->point->output->interlock.text;
    struct expression *whole = arena_allocate(compiler->arena, 1, sizeof *whole);
    node->terms = node->interlock = whole;
    node->term_count = 1;
    if (!compile(builder, "interlock", &builder->point->output->interlock, whole) ||
        !compiler->or_count)
        return;

    uint16_t offsets[LENGTH(compiler->or_offsets)];
    memcpy(offsets, compiler->or_offsets, sizeof offsets);
    node->term_count += compiler->or_count;
    struct expression *terms = arena_allocate(compiler->arena, node->term_count, sizeof *terms);
    node->terms = terms;
    for (size_t i = 0, begin = 0; i < node->term_count; begin = offsets[i++] + strlen("||")) {
        size_t end = i + 1 < node->term_count ? offsets[i] : strlen(text);
        begin += strspn(text + begin, " ");
        while (text[end - 1] == ' ')
            end--;
        expression_compile(&terms[i],
                           arena_format(compiler->arena, "%.*s", (int)(end - begin), text + begin),
                           compiler);
    }
}

static void compile_inputs(struct builder *builder, struct node *node, const struct key *keys,
                           const void *settings)
{
    struct input inputs[BLOCK_INPUTS_MAX] = {0};
    for (const struct key *key = keys; key->name; key++) {
        if (key->type != KEY_FORMULA)
            continue;
        const struct formula *formula = (const void *)((const char *)settings + key->offset);
        struct input *input = &inputs[node->input_count++];
        input->key = key->name;
        if (formula->text)
            compile(builder, key->name, formula, &input->expression);
    }
    node->inputs = arena_copy(builder->compiler.arena, inputs, node->input_count * sizeof *inputs);
}

static void compile_point(struct builder *builder, struct node *node)
{
    static const struct key control[] = {{KEY(struct output_config, control, KEY_FORMULA)}, {0}};
    const struct point_config *point = builder->point;
    node->is_output = point->kind == POINT_OUTPUT;
    if (point->output->interlock.text)
        compile_interlock(builder, node);
    if (point->output->control.text)
        compile_inputs(builder, node, control, point->output);
    else if (point->kind == POINT_LOGIC && !block_is_member(point))
        compile_inputs(builder, node, point->adapter->keys, point->settings);
}

static bool has_logic(const struct config *config)
{
    for (size_t i = 0; i < config->point_count; i++) {
        if (point_takes_part_in_logic(&config->points[i]))
            return true;
    }
    return false;
}

void dependencies_build(struct config *config, struct report *report)
{
    if (!has_logic(config))
        return;
    size_t count = config->point_count;
    size_t errors_before = report->errors;
    struct dependency_graph *dependencies = arena_allocate(&config->arena, 1, sizeof *dependencies);
    dependencies->nodes = arena_allocate(&config->arena, count, sizeof *dependencies->nodes);
    dependencies->by_name = arena_allocate(&config->arena, count, sizeof(struct point_config *));
    for (size_t i = 0; i < count; i++)
        dependencies->by_name[i] = &config->points[i];
    qsort(dependencies->by_name, count, sizeof(struct point_config *), compare_names);
    config->dependencies = dependencies;

    struct builder builder = {
        {.config = config, .find = dependencies_find_point, .arena = &config->arena},
        .report = report};
    for (size_t i = 0; i < count && report->errors <= ERRORS_MAX; i++) {
        builder.point = &config->points[i];
        /* The points that `count` makes have one origin, and the same expressions. */
        if (i > 0 && builder.point->origin == builder.point[-1].origin)
            dependencies->nodes[i] = dependencies->nodes[i - 1];
        else
            compile_point(&builder, &dependencies->nodes[i]);
    }
    if (report->errors != errors_before)
        return;
    struct edges edges = edges_find(config);
    if (topological_sort(dependencies, config, &edges, report))
        readers_find(dependencies, config, &edges);
    edges_release(&edges);
}
