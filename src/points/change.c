#include "points/change.h"

#include <math.h>

#include "model/adapter.h"
#include "model/scaling.h"
#include "model/system_item.h"
#include "points/image.h"

bool change_add(struct change *change, const struct image *image, size_t index, double value,
                const struct module_status *status)
{
    const struct point_config *point = &image->config->points[index];
    if (!point_has_device(point))
        return system_item_write(point, value, status, &change->status);
    if (point->driver->accepts &&
        !point->driver->accepts(point, scale_to_raw(&point->curve, value)))
        return false;
    change->writes[change->write_count++] = (struct point_write){
        index, FIELD_VALUE, point->kind == POINT_COUNTER ? round(value) : value};
    return true;
}
