/*
 * Checks a config for hazards that show only on the board itself: settings that are likely to give
 * a wrong value or an unsafe output. The checks only read sysfs. For the main thread.
 */
#pragma once

#include "model/config.h"

/* Loads a config as config_load() does, and refuses it for those hazards too. */
struct config *hazards_load_config(const char *path, struct report *report);

/* Adds those hazards of a loaded config to the report, as errors. */
void hazards_report(const struct config *config, struct report *report);
