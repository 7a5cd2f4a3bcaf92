#include "model/advice.h"

#include <ctype.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "base/memory.h"
#include "model/keys.h"

struct unit {
    const char *name;
    double size;
};

static const struct unit times[] = {
    {"us", 1e-6},    {"\u00B5s", 1e-6}, {"ms", 1e-3}, {"s", 1},        {"sec", 1},
    {"seconds", 1},  {"m", 60},         {"min", 60},  {"minutes", 60}, {"h", 3600},
    {"hours", 3600}, {"d", 86400},      {0}};
static const struct unit rates[] = {{"Hz", 1},    {"k", 1e3},    {"kHz", 1e3},
                                    {"MHz", 1e6}, {"kbps", 1e3}, {"bps", 1},
                                    {"baud", 1},  {"Bd", 1},     {0}};
static const struct unit voltages[] = {{"V", 1}, {"mV", 1e-3}, {0}};

static const struct {
    const char *ending;
    const char *name;
    double size;
} time_keys[] = {
    {"_us", "microseconds", 1e-6}, {"_ms", "milliseconds", 1e-3}, {"_s", "seconds", 1}};

static size_t find_time_key(const char *key)
{
    const char *ending = strrchr(key, '_');
    size_t i = 0;
    while (i < LENGTH(time_keys) &&
           (!ending || strstr(key, "_per_") || strcmp(ending, time_keys[i].ending) != 0))
        i++;
    return i;
}

const char *advice_time_unit(const char *key)
{
    return find_time_key(key) < LENGTH(time_keys) ? time_keys[find_time_key(key)].name : NULL;
}

/* The sum of parts such as 1m30s, or NAN. */
static double amount_of(const char *text, const struct unit *units)
{
    double sum = 0;
    do {
        char *name;
        double number = strtod(text, &name);
        name += strspn(name, " ");
        size_t length = strcspn(name, "0123456789 ");
        const struct unit *unit = units;
        while (unit->name &&
               (strlen(unit->name) != length || strncasecmp(unit->name, name, length) != 0))
            unit++;
        if (!unit->name || name == text)
            return NAN;
        sum += number * unit->size;
        text = name + length + strspn(name + length, " ");
    } while (*text);
    return sum;
}

bool advice_on_unit(const char *key, const char *text, char *advice, size_t size)
{
    text += strncasecmp(text, "T#", 2) == 0 ? 2 : 0;
    if (!isdigit((unsigned char)text[strspn(text, "+-.")]))
        return false;
    size_t time = find_time_key(key);
    bool is_rate = word_index(KEYS("baud", "frequency", "sampling_frequency"), key) != UNSET;
    bool is_raw = word_index(KEYS("raw_min", "raw_max"), key) != UNSET;
    double amount = amount_of(text, time < LENGTH(time_keys) ? times : is_rate ? rates : voltages);
    if (time < LENGTH(time_keys) && !isnan(amount))
        snprintf(advice, size, "`%s` counts %s, so write %.10g", key, time_keys[time].name,
                 amount / time_keys[time].size);
    else if (time < LENGTH(time_keys))
        snprintf(advice, size, "`%s` is a plain number of %s", key, time_keys[time].name);
    else if (is_rate && !isnan(amount))
        snprintf(advice, size, "write %.10g", amount);
    else if (is_rate)
        snprintf(advice, size, "write it out in full, such as 19200");
    else if (is_raw && !isnan(amount))
        snprintf(advice, size, "for a converter, which is read in volts, write %.10g", amount);
    else if (is_raw)
        snprintf(advice, size,
                 "write what the adapter reads there, as a plain number: for a converter the volts "
                 "at its pin, and for PWM a duty from 0 to 1");
    else if (word_index(KEYS("min", "max", "initial", "failsafe"), key) != UNSET)
        snprintf(advice, size, "write a plain number, converted to the point's `unit`");
    else
        return false;
    return true;
}
