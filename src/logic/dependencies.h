/*
 * The dependency graph: which point reads which, and the order of evaluation. It is part of a
 * config.
 */
#pragma once

#include "logic/expression.h"

struct input {
    const char *key;
    struct expression expression; /* its text is NULL if the key is absent */
};

/* One for each point. */
struct node {
    const struct input *inputs; /* a block's, or an output's `control` */
    size_t input_count;
    const struct expression *interlock; /* NULL if it has none */
    const struct expression *terms;     /* the parts that || joins, or else the whole interlock */
    size_t term_count;

    uint32_t *readers;
    uint32_t reader_count;
    uint32_t rank;        /* its place in the order; for a circle of blocks, that of the first */
    uint32_t circle_size; /* 0 unless it is in a circle that passes through no output */
    bool is_output;
    bool feeds_interlock; /* an output with an interlock reads it, directly or through blocks */
    bool reads_itself;    /* through any number of blocks and outputs */
};

struct dependency_graph {
    struct node *nodes;
    size_t *sorted; /* the points by their rank */
    const struct point_config **by_name;
};

/*
 * Sets `config->dependencies` if the config has logic. Its points must have loaded with no error.
 */
void dependencies_build(struct config *config, struct report *report);

/* NO_POINT if no point has the name. */
size_t dependencies_find_point(const struct config *config, const char *name);
