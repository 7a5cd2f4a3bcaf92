/* What a page or a dashboard needs in order to pick a control for each point. */
#include <math.h>
#include <stdlib.h>

#include "model/encoding.h"
#include "service/running.h"

enum use {
    USE_AS_BIT = 1,
    USE_AS_WORD = 2,
    USE_IN_FRACTIONS = 4,
};

static unsigned use_of(const struct register_config *row)
{
    if (row->type == TYPE_BIT || row->bits == 1)
        return USE_AS_BIT;
    bool scaled = row->span != 0 || row->factor != 1 || encoding_is_real(row->type);
    return USE_AS_WORD | (scaled ? USE_IN_FRACTIONS : 0);
}

/* Where the adapter does not know, the map tells what its author takes the point for. */
static const char *steps_of(const struct point_config *point, unsigned uses)
{
    bool zero_to_one = point->min == 0 && point->max == 1;
    if (point->grain == GRAIN_WHOLE && zero_to_one && point->kind != POINT_COUNTER)
        return "two";
    if (point->grain == GRAIN_UNKNOWN && !point->unit[0] && !(uses & USE_IN_FRACTIONS) &&
        (zero_to_one || (!isfinite(point->min) && uses == USE_AS_BIT)))
        return "two";
    return point->grain == GRAIN_WHOLE && !point->curve.count ? "whole" : "any";
}

void traits_add(const struct config *config, json_t *points)
{
    unsigned *uses = allocate(config->point_count, sizeof *uses);
    for (size_t unit = 0; unit < config->unit_count; unit++) {
        for (int table = 0; table < TABLE_COUNT; table++) {
            const struct register_table *rows = &config->units[unit].tables[table];
            for (size_t i = 0; i < rows->count; i++) {
                const struct register_config *row = &rows->registers[i];
                if (row->point && row->field == FIELD_VALUE)
                    uses[row->point_index] |= use_of(row);
            }
        }
    }
    for (size_t i = 0; i < config->point_count; i++) {
        const struct point_config *point = &config->points[i];
        json_t *shown = json_array_get(points, i);
        json_object_set_new(shown, "steps", json_string(steps_of(point, uses[i])));
        json_object_set_new(shown, "writable",
                            json_boolean(point->access != ACCESS_READ &&
                                         point->kind != POINT_LINE && !point->control.text));
    }
    free(uses);
}
