#include "daemon/warnings.h"

#include <stdio.h>

#include "model/adapter.h"
#include "transport/port_warnings.h"
#include "util/str.h"

static void append(json_t *warnings, const char *subject, const char *text)
{
    json_array_append_new(
        warnings, json_pack("{so so}", "subject", json_text(subject), "warning", json_text(text)));
}

/* Appends a warning unless its text is already listed, since one cause may affect many points. */
static void add(json_t *warnings, json_t *listed, const char *subject, const char *text)
{
    if (json_object_get(listed, text))
        return;
    json_object_set_new_nocheck(listed, text, json_true());
    append(warnings, subject, text);
}

json_t *warnings_of(const struct config *config, bool with_hardware)
{
    json_t *warnings = json_array();
    struct error warning;
    for (size_t i = 0; i < config->warnings.count; i++)
        append(warnings, config->warnings.items[i].subject, config->warnings.items[i].text);
    if (!with_hardware)
        return warnings;
    struct arena arena = {0};
    json_t *listed = json_object();
    for (enum port_check check = 0; config->serial.device && check < PORT_CHECK_COUNT; check++) {
        if (port_warn(&config->serial, check, &warning))
            add(warnings, listed,
                arena_format(&arena, "%s: serial.%s", config->serial.origin,
                             check < PORT_CHECK_RTS_PIN ? "device" : "direction"),
                warning.text);
    }

    const struct direction_config *direction = &config->serial.direction;
    if (direction->mode == DIRECTION_GPIO &&
        port_warn_of_line(&config->serial, direction->pin.line, &warning))
        add(warnings, listed, arena_format(&arena, "%s: serial.direction", config->serial.origin),
            warning.text);

    for (size_t i = 0; i < config->point_count; i++) {
        const struct point_config *point = &config->points[i];
        if (port_warn_of_line(&config->serial, point->line, &warning) ||
            (point->driver->warn && point->driver->warn(point, &warning)))
            add(warnings, listed,
                arena_format(&arena, "%s: point \"%s\"", point->origin, point->name), warning.text);
    }
    json_decref(listed);
    arena_release(&arena);
    return warnings;
}
