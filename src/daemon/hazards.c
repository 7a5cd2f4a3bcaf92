#include "daemon/hazards.h"

#include "config/load.h"
#include "model/adapter.h"

/*
 * Whether an earlier point uses the same hardware. config_load() cannot tell when the two points
 * name it in different ways.
 */
static bool has_duplicate(json_t *owners, const struct point_config *point,
                          const struct hardware_id *id, struct error *hazard)
{
    if (!point->driver->exclusive || !point->adapter->locate)
        return false;
    const char *owner = json_text_at(owners, id->hardware);
    if (owner[0])
        error_set(hazard, "it is the same hardware as point \"%s\" (%s); take one of them out",
                  owner, id->hardware);
    else
        json_object_set_new(owners, id->hardware, json_text(point->name));
    return owner[0];
}

void hazards_report(const struct config *config, struct report *report)
{
    struct arena arena = {0};
    const struct hardware_id *hardware_ids = hardware_ids_find(config, &arena);
    json_t *owners = json_object();
    for (size_t i = 0; i < config->point_count; i++) {
        const struct point_config *point = &config->points[i];
        struct error hazard;
        if ((has_duplicate(owners, point, &hardware_ids[i], &hazard) ||
             (point->driver->has_hazard && point->driver->has_hazard(point, &hazard))) &&
            !point->hardware_is_meant)
            report_add(report,
                       "%s: point \"%s\": adapter: %s. If it is meant, add meant = [\"adapter\"]",
                       point->origin, point->name, hazard.text);
    }
    json_decref(owners);
    arena_release(&arena);
}

struct config *hazards_load_config(const char *path, struct report *report)
{
    struct config *config = config_load(path, report);
    if (config)
        hazards_report(config, report);
    if (report->errors == 0)
        return config;
    config_free(config);
    return NULL;
}
