/* Which points each point reads, for the walks that analyse a config's logic while it loads. */
#pragma once

#include "logic/dependencies.h"

struct edge {
    uint32_t point;    /* the point that is read */
    bool is_delayed;   /* the reader is an interlock or delays, so a circle may close here */
    bool reads_output; /* the value comes from the hardware, and not from the same scan */
};

struct edges {
    struct edge *all;
    size_t *first; /* point i reads all[first[i]] up to, but without, all[first[i + 1]] */
    size_t point_count;
};

struct edges edges_find(const struct config *config);
void edges_release(struct edges *edges);

/*
 * Numbers the strongly connected components: points get the same number if they read each other in
 * a circle, and otherwise a higher one than all that they read. The caller frees the array.
 */
size_t *edges_find_components(const struct edges *edges, bool through_outputs);

/* True if the point reads a point of its own component, which may be itself. */
bool edges_is_on_circle(const struct edges *edges, const size_t *components, size_t point);
