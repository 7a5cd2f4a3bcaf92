#pragma once

#include "logic/edges.h"

/* Fills in the order and the ranks, or reports a circle and returns false. */
bool topological_sort(struct dependency_graph *dependencies, struct config *config,
                      const struct edges *edges, struct report *report);
