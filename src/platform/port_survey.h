/*
 * Serial ports as seen from outside. None is opened, since that would raise its RTS. For the
 * commands' one thread.
 */
#pragma once

#include "base/json.h"
#include "platform/line.h"

/* Whether the port is there, allowed, free, and able to make the settings. */
bool port_inspect(const char *device, const struct line_settings *line, struct error *finding);

/* The board's ports, those with a stable name first. */
json_t *port_survey(void);
