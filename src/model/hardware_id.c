#include "model/hardware_id.h"

#include <inttypes.h>
#include <limits.h>
#include <stdlib.h>
#include <string.h>

#include "model/adapter.h"
#include "util/str.h"

#define NAME_BYTES_MAX 512

static const char **resolve_devices(const struct config *config, struct arena *arena)
{
    const char **paths = arena_allocate(arena, config->device_count, sizeof *paths);
    for (size_t i = 0; i < config->device_count; i++) {
        const struct device_config *device = &config->devices[i];
        const char *path = device_line(device);
        char resolved[PATH_MAX];
        paths[i] =
            !device->host && realpath(path, resolved) ? arena_format(arena, "%s", resolved) : path;

        /* One port under two names is a mistake, which the second device is to report. */
        for (size_t before = 0; device->port && before < i; before++) {
            if (str_equal(paths[before], paths[i]) &&
                !devices_may_share(device, &config->devices[before]))
                paths[i] = arena_format(arena, "%s, as %s", path, device->name);
        }
    }
    return paths;
}

static uint64_t fnv1a_hash(const char *text)
{
    uint64_t hash = UINT64_C(0xCBF29CE484222325);
    for (; *text; text++)
        hash = (hash ^ (uint8_t)*text) * UINT64_C(0x100000001B3);
    return hash;
}

/*
 * Copies a name unless the point before has it too. An adapter may make a name of a whole script,
 * for each point of a `count` row, so a hash stands for the rest of a long one.
 */
static const char *keep_name(struct arena *arena, const char *name, const char *previous)
{
    if (str_equal(name, previous))
        return previous;
    if (strlen(name) <= NAME_BYTES_MAX)
        return arena_format(arena, "%s", name);
    return arena_format(arena, "%.*s... (%016" PRIX64 ")", NAME_BYTES_MAX, name, fnv1a_hash(name));
}

static void locate(const struct point_config *point, struct hardware_id *id,
                   struct hardware_id previous, struct arena *arena)
{
    struct arena scratch = {0};
    point->adapter->locate(point, id, &scratch);
    *id = (struct hardware_id){keep_name(arena, id->device, previous.device),
                               keep_name(arena, id->hardware, previous.hardware),
                               keep_name(arena, id->group, previous.group)};
    arena_release(&scratch);
}

const struct hardware_id *hardware_ids_find(const struct config *config, struct arena *arena)
{
    const char **paths = resolve_devices(config, arena);
    struct hardware_id *hardware_ids =
        arena_allocate(arena, config->point_count, sizeof *hardware_ids);
    for (size_t i = 0; i < config->point_count; i++) {
        const struct point_config *point = &config->points[i];
        const char *device =
            point->device_config ? paths[point->device_config - config->devices] : point->device;
        hardware_ids[i] = (struct hardware_id){device ? device : "", point->channel, ""};
        if (point->adapter->locate)
            locate(point, &hardware_ids[i], i ? hardware_ids[i - 1] : (struct hardware_id){0},
                   arena);
    }
    return hardware_ids;
}
