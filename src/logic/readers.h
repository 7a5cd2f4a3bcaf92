/* Works out who reads each point, and what that means for the outputs among them. */
#pragma once

#include "logic/edges.h"

/* Fills in each node's readers, `feeds_interlock` and `reads_itself`. */
void readers_find(struct dependency_graph *dependencies, struct config *config,
                  const struct edges *edges);
