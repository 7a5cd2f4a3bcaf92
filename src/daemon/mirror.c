/*
 * The lines for a mirror: a client that keeps a copy of all points, as `rtuio web` and `rtuio mqtt`
 * do. "loaded_ns" identifies the config that a line's indexes refer to.
 *
 *   {"loaded_ns": N, "beat_ns": N, "points": [...]}       once, with their metadata
 *   {"loaded_ns": N, "changes": [[INDEX, VALUE, QUALITY_BITS, CLAIM, CONFIRMED, FORCED], ...]}
 *   {"loaded_ns": N, "beat_ns": N}                        a heartbeat, ten times a second
 *
 * Changes are short and share a line, since there may be thousands a second. The objects that
 * `rtuio get --watch` prints cost several times as much to write and to parse.
 */
#include <math.h>
#include <stdlib.h>

#include "daemon/daemon_private.h"
#include "model/encoding.h"
#include "util/clock.h"

/* How the register map presents a point's value. */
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

/*
 * Whether a point has two states, whole numbers or any value. If the adapter does not say, the
 * point's registers decide.
 */
static const char *steps_of(const struct point_config *point, unsigned uses)
{
    bool zero_to_one = point->min == 0 && point->max == 1;
    bool is_bare_bit = point_has_two_states(point) && !isfinite(point->min);
    if (point->resolution == RESOLUTION_INTEGER && (zero_to_one || is_bare_bit) &&
        point->kind != POINT_COUNTER)
        return "two";
    if (point->resolution == RESOLUTION_UNKNOWN && !point->unit[0] && !(uses & USE_IN_FRACTIONS) &&
        (zero_to_one || (!isfinite(point->min) && uses == USE_AS_BIT)))
        return "two";
    return point->resolution == RESOLUTION_INTEGER && !point->curve.count ? "whole" : "any";
}

/* Adds what a web page or a dashboard needs in order to choose a control for each point. */
static void add_metadata(const struct config *config, json_t *points)
{
    unsigned *uses = xcalloc(config->point_count, sizeof *uses);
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
        char legend[900];
        legend[0] = '\0';
        if (point->driver->legend)
            point->driver->legend(point, legend, sizeof legend);
        json_object_set_new(shown, "legend", json_text(legend));
        json_object_set_new(shown, "steps", json_string(steps_of(point, uses[i])));
        json_object_set_new(shown, "writable",
                            json_boolean(point->access != ACCESS_READ &&
                                         point->kind != POINT_SERIAL_SETTING &&
                                         !point->output->control.text));
    }
    free(uses);
}

static int64_t loaded_ns(struct daemon *daemon)
{
    int64_t applied_ns = core_lock(daemon->threads)->applied_ns;
    core_unlock(daemon->threads);
    return applied_ns;
}

json_t *daemon_mirror_begin(struct daemon *daemon, json_t *points)
{
    add_metadata(daemon->config, points);
    return json_pack("{sI sI so}", "loaded_ns", (json_int_t)loaded_ns(daemon), "beat_ns",
                     (json_int_t)clock_now(), "points", points);
}

static json_t *describe_change(const struct config *config, const struct point_event *event)
{
    bool output = config->points[event->index].kind == POINT_OUTPUT;
    return json_pack("[I o i s i i]", (json_int_t)event->index, json_from_number(event->value),
                     (int)event->quality, output ? claim_names[event->claim] : "", event->confirmed,
                     event->forced);
}

void daemon_mirror_publish(struct daemon *daemon, const struct point_event *event, size_t count)
{
    json_t *changes = json_array();
    for (size_t i = 0; i < count; i++)
        json_array_append_new(changes, describe_change(daemon->config, &event[i]));
    control_publish_to_mirrors(
        &daemon->control,
        json_pack("{sI so}", "loaded_ns", (json_int_t)loaded_ns(daemon), "changes", changes));
}

void daemon_mirror_heartbeat(struct daemon *daemon)
{
    control_publish_to_mirrors(&daemon->control,
                               json_pack("{sI sI}", "loaded_ns", (json_int_t)loaded_ns(daemon),
                                         "beat_ns", (json_int_t)clock_now()));
}
