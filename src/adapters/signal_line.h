/*
 * One wire to or from equipment: a GPIO line, or a file that holds 1 or 0. It opens when it is
 * needed, and closes on a fault. Its device's worker alone calls it.
 */
#pragma once

#include "model/config.h"

/* With neither a line nor a file, it is never active and setting it does nothing. */
struct signal_settings {
    struct gpio_spec pin;
    const char *file;
};

extern const struct key signal_keys[];

/* `key` is the name of its group. */
bool signal_check(struct section *section, const char *key, const struct signal_settings *settings);

/* Starts zeroed. */
struct signal_line {
    struct gpio_line *pin;
};

bool signal_set(struct signal_line *line, const struct signal_settings *settings, bool active,
                struct error *error);
bool signal_get(struct signal_line *line, const struct signal_settings *settings, bool *active,
                struct error *error);
void signal_close(struct signal_line *line);
bool signal_inspect(const struct signal_settings *settings, bool write, struct error *finding);
