/* Checks between points: the point that one derives from, and hardware that two would share. */
#include "config/loader.h"
#include "logic/block.h"
#include "util/str.h"

static void refuse_point(struct loader *loader, const struct point_config *point, const char *key,
                         const char *cause)
{
    report_add(loader->root.report, "%s: point \"%s\": %s: %s", point->origin, point->name, key,
               cause);
}

static void link_source(struct loader *loader, struct point_config *point)
{
    const struct named_points *source = loader_lookup_points(loader, point->wanted_source->name);
    const char *key = point->wanted_source->key;
    struct arena *arena = &loader->scratch;
    if (!source) {
        refuse_point(loader, point, key,
                     arena_format(arena, "no point is called \"%s\"", point->wanted_source->name));
        return;
    }
    if (source->count == 0)
        return;

    const struct point_config *target = &loader->config->points[source->first];
    if (source->count > 1 || target == point)
        refuse_point(loader, point, key, "it must name one other point");
    else if (point->wanted_source->kind == POINT_COUNTER && target->kind != POINT_COUNTER)
        refuse_point(loader, point, key, "it must name a point with mode = \"counter\"");
    else if (point->wanted_source->adapter &&
             (!str_equal(target->adapter->name, point->wanted_source->adapter) ||
              block_is_member(target)))
        refuse_point(loader, point, key,
                     arena_format(arena, "it must name a point with adapter = \"%s\"",
                                  point->wanted_source->adapter));
    point->source = source->first;
}

void link_point_sources(struct loader *loader)
{
    for (size_t i = 0; i < loader->config->point_count; i++) {
        if (loader->config->points[i].wanted_source)
            link_source(loader, &loader->config->points[i]);
    }
}

/* Two owners of one output would undo each other's work, and a GPIO line opens only once. */
static void claim_channel(struct loader *loader, void **channels, const struct point_config *point)
{
    struct arena *arena = &loader->scratch;
    const char *owner = arena_format(arena, "point \"%s\"", point->name);
    const char *channel = point->line ? gpio_channel(arena, NULL, point->line) : point->channel;
    const char *holder =
        name_tree_add(channels, arena, (struct named_points){channel, owner, 0, 0})->origin;
    if (holder != owner)
        refuse_point(loader, point, channel,
                     arena_format(arena, "already used by %s; it can have one owner", holder));
}

static void reserve_pin(struct arena *arena, void **channels, const char *chip, const char *line,
                        const char *owner)
{
    if (line)
        name_tree_add(channels, arena,
                      (struct named_points){gpio_channel(arena, chip, line), owner, 0, 0});
}

void check_channel_owners(struct loader *loader)
{
    struct config *config = loader->config;
    const struct direction_config *direction = &config->serial.direction;
    const struct address_switch_config *dip = &config->modbus.address_switch;
    const struct gpio_spec *init = &config->modbus.init_switch;
    void *channels = NULL;
    if (direction->mode == DIRECTION_GPIO)
        reserve_pin(&loader->scratch, &channels, direction->pin.chip, direction->pin.line,
                    "serial.direction");
    reserve_pin(&loader->scratch, &channels, init->chip, init->line, "modbus.init_switch");
    for (size_t i = 0; dip->lines.items && i < dip->lines.count; i++)
        reserve_pin(&loader->scratch, &channels, dip->pin.chip, dip->lines.items[i],
                    "modbus.address_switch");

    for (size_t i = 0; i < config->point_count; i++) {
        if (config->points[i].driver->exclusive)
            claim_channel(loader, &channels, &config->points[i]);
    }
    tree_free(channels);
}
