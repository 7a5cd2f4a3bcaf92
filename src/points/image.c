#include "points/image.h"

#include <math.h>
#include <stdlib.h>

#include "base/clock.h"
#include "base/thread.h"
#include "model/system_item.h"

void image_init(struct image *image, const struct config *config, int64_t now_ns)
{
    *image = (struct image){
        .config = config,
        .points = allocate(config->point_count, sizeof *image->points),
        .status = {.line = config_line_settings(config), .started_ns = now_ns},
        .last_request_ns = now_ns,
    };
    lock_init(&image->lock);
    for (size_t i = 0; i < config->point_count; i++)
        point_init(&image->points[i], &config->points[i]);
}

void image_release(struct image *image)
{
    for (size_t i = 0; i < image->config->point_count; i++)
        point_release(&image->points[i]);
    free(image->points);
    pthread_mutex_destroy(&image->lock);
}

void image_lock(struct image *image)
{
    pthread_mutex_lock(&image->lock);
}

void image_unlock(struct image *image)
{
    pthread_mutex_unlock(&image->lock);
}

struct reading image_read(const struct image *image, size_t index, enum field field, int64_t now_ns)
{
    const struct point *point = &image->points[index];
    const struct point_config *config = point->config;
    if (!point_has_device(config)) {
        double value = system_item_read(config, &image->status, now_ns);
        if (field == FIELD_STATUS)
            return (struct reading){isnan(value) ? QUALITY_FAULT : 0, true};
        return (struct reading){value, !isnan(value)};
    }

    unsigned quality = point_quality(point, now_ns);
    switch (field) {
    case FIELD_VALUE:
        break;
    case FIELD_STATUS:
        return (struct reading){quality, true};
    case FIELD_RAW: /* it stays readable on a broken wire, which is when it is wanted most */
        return (struct reading){point->raw, !(quality & (QUALITY_STALE | QUALITY_FAULT))};
    case FIELD_LOWEST:
        return (struct reading){point->lowest, !isnan(point->lowest)};
    case FIELD_HIGHEST:
        return (struct reading){point->highest, !isnan(point->highest)};
    }
    return (struct reading){point->value, !point_is_unusable(config, quality)};
}

struct module_status image_status(struct image *image)
{
    image_lock(image);
    struct module_status status = image->status;
    image_unlock(image);
    return status;
}

void image_note_request(struct image *image, int64_t now_ns)
{
    image_lock(image);
    image->last_request_ns = later(image->last_request_ns, now_ns);
    image_unlock(image);
}
