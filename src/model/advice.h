/* Advice for a value with a unit, which must lead to what was meant. It keeps nothing. */
#pragma once

#include <stdbool.h>
#include <stddef.h>

/* "milliseconds" for watchdog_ms; NULL for a key that is no time. */
const char *advice_time_unit(const char *key);

/* What to write in place of text such as 5s, "5 s" or T#5s. False unless it begins like those. */
bool advice_on_unit(const char *key, const char *text, char *advice, size_t size);
