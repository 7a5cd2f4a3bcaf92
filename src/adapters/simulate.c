#include "adapters/simulate.h"

#include <math.h>
#include <stdlib.h>

#include "model/adapter.h"
#include "model/scaling.h"
#include "util/str.h"

/* A simulated point keeps a copy of the original point as its settings. */
static const struct point_config *original_of(const struct point_config *point)
{
    return point->settings;
}

static bool accepts(const struct point_config *point, double raw)
{
    const struct point_config *original = original_of(point);
    return !original->driver->accepts || original->driver->accepts(original, raw);
}

static void *open_value(const struct point_config *point, struct error *error)
{
    double *raw = xcalloc(1, sizeof *raw);
    *raw = point->kind == POINT_COUNTER ? 0 : NAN;
    return raw;
}

/*
 * Until it is written, a point reads 0 or the nearest value in its range. So a 4-20 mA loop does
 * not show a wire break.
 */
static bool read_value(void *handle, const struct point_config *point, struct sample *sample,
                       struct error *error)
{
    sample->raw = *(const double *)handle;
    if (isnan(sample->raw))
        sample->raw = scale_to_raw(&point->curve, point_clamp(point, 0));
    return true;
}

static void write_value(struct io_request *io, size_t count)
{
    if (!io->handle)
        io->handle = open_value(io->point, &io->error);
    if (io->point->kind != POINT_COMMAND)
        *(double *)io->handle = io->raw;
    io_finish(io, true);
}

static const struct driver driver = {.open = open_value,
                                     .read = read_value,
                                     .write = write_value,
                                     .accepts = accepts,
                                     .close = free};

static const struct driver unit_range_driver = {.unit_range = true,
                                                .open = open_value,
                                                .read = read_value,
                                                .write = write_value,
                                                .accepts = accepts,
                                                .close = free};

static const struct adapter adapter = {.name = "simulated", .keys = (const struct key[]){{0}}};

void simulate_point(struct point_config *point, struct arena *arena)
{
    if (!point_has_device(point) || str_equal(point->adapter->name, "sim"))
        return;
    point->settings = arena_copy(arena, point, sizeof *point);
    point->channel = arena_format(arena, "simulated %s of %s", point->channel, point->device);
    point->device = "the simulation";
    point->adapter = &adapter;
    point->driver = point->driver->unit_range ? &unit_range_driver : &driver;
    point->line = NULL;
    point->device_config = NULL;
    point->source = NO_POINT;
    point->exchange = point->kind == POINT_INPUT ? "the inputs" : NULL;
    if (point->kind == POINT_INPUT)
        point->access = ACCESS_FORCE;
}
