/* What `rtuio map` must know of how its CSV is read back. */
#pragma once

#include <stdbool.h>

#define LEGEND_MARK "legend: "

/* Whether a legend would be taken for something else under Scaling, unless it has the mark. */
bool own_map_needs_legend_mark(const char *legend);
