#include "core/change.h"

#include <math.h>

#include "core/output.h"
#include "logic/block.h"
#include "model/scaling.h"
#include "model/system_item.h"

struct point_write *change_append(struct change *change, size_t point, enum write_kind kind,
                                  double value)
{
    if (change->write_count == change->capacity)
        change->writes = array_grow(change->writes, change->capacity++, sizeof *change->writes);
    change->writes[change->write_count] = (struct point_write){point, kind, false, value};
    return &change->writes[change->write_count++];
}

/*
 * Rounds a value for hardware that takes whole numbers. A value such as 0.3 leaves a relay off, so
 * it must read as off, to masters and to logic. A value between two other steps is left alone, so
 * that a master reads back what it wrote.
 */
static double nearest_state(const struct point_config *point, double value)
{
    double raw = scale_to_raw(&point->curve, value);
    bool stays = raw == round(raw) || value == point->output->failsafe.number ||
                 (round(raw) != 0 && !point_has_two_states(point));
    return stays ? value : point_clamp(point, scale_to_value(&point->curve, round(raw)));
}

bool change_add(struct change *change, const struct image *image, size_t index, double value)
{
    const struct point_config *point = &image->config->points[index];
    if (point_is_system(point))
        return system_item_write(point, value, &image->status, &change->status);
    if (point->driver->accepts &&
        !point->driver->accepts(point, scale_to_raw(&point->curve, value)))
        return false;
    if (point->kind == POINT_OUTPUT && point_is_rounded(point))
        value = nearest_state(point, value);
    if (point_is_logic(point) && point->driver->block->write_mode == BLOCK_WRITE_RESETS)
        value = 0;
    change_append(change, index, WRITE_VALUE, point->kind == POINT_COUNTER ? round(value) : value)
        ->means_safe = output_has_safe_value(point) && value == point->output->failsafe.number;
    return true;
}
