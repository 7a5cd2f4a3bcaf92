#include "state/state.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "model/keys.h"
#include "util/crc16.h"
#include "util/str.h"

#define MAGIC "rtuio-state "
#define TRAILER_FORMAT "crc %04X\n"
#define TRAILER_BYTES 9

/* What stands in the place of the number. */
static const char *const kind_words[] = {[SAVED_SAFE] = "safe", [SAVED_UNKNOWN] = "unknown"};

struct saved_value *state_add_value(struct state *state, const char *name, bool is_counter,
                                    double value)
{
    state->values = array_grow(state->values, state->value_count, sizeof *state->values);
    state->values[state->value_count] = (struct saved_value){
        arena_copy(&state->arena, name, strlen(name) + 1), is_counter, SAVED_NUMBER, value};
    return &state->values[state->value_count++];
}

void state_release(struct state *state)
{
    free(state->values);
    arena_release(&state->arena);
    *state = (struct state){0};
}

static bool is_plain_count(double number)
{
    return number >= 0 && number <= UINT32_MAX && number == floor(number);
}

static const char *word_for(const struct saved_value *saved)
{
    if (!saved->is_counter)
        return "output";
    return saved->kind == SAVED_NUMBER && is_plain_count(saved->value) ? "counter" : "total";
}

char *state_format(const struct state *state)
{
    char *text;
    size_t size;
    FILE *file = xcheck(open_memstream(&text, &size));
    fprintf(file, MAGIC "%d\n", STATE_VERSION);
    for (int setting = 0; setting < SETTING_COUNT; setting++) {
        const struct saved_setting *saved = &state->settings[setting];
        if (saved->present)
            fprintf(file, "%s %d %d\n", setting_names[setting], saved->value, saved->replaced);
    }
    for (size_t i = 0; i < state->value_count; i++) {
        const struct saved_value *saved = &state->values[i];
        if (saved->kind != SAVED_NUMBER)
            fprintf(file, "%s %s %s\n", word_for(saved), kind_words[saved->kind], saved->name);
        else if (!isnan(saved->value))
            fprintf(file, "%s %.17g %s\n", word_for(saved), saved->value, saved->name);
    }
    fflush(file);
    fprintf(file, TRAILER_FORMAT, crc16(text, size));
    return fclose(file) == 0 ? text : xcheck(NULL);
}

static bool parse_value(struct state *state, const char *word, const char *value, const char *name)
{
    struct saved_value *saved = state_add_value(state, name, !str_equal(word, "output"), NAN);
    if (str_equal(value, kind_words[SAVED_UNKNOWN]))
        saved->kind = SAVED_UNKNOWN;
    else if (str_equal(value, kind_words[SAVED_SAFE]) && !saved->is_counter)
        saved->kind = SAVED_SAFE;
    else if (!str_to_number(value, &saved->value))
        return false;
    return !str_equal(word, "counter") || is_plain_count(saved->value);
}

/* Every line is a word, a value and the rest. */
static bool parse_line(struct state *state, char *rest)
{
    const char *word = strsep(&rest, " ");
    const char *value = strsep(&rest, " ");
    if (!rest || !rest[0] || !str_is_printable(rest))
        return false;
    if (str_equal(word, "counter") || str_equal(word, "total") || str_equal(word, "output"))
        return parse_value(state, word, value, rest);

    double number;
    int setting = word_index(setting_names, word);
    double replaced;
    if (setting == UNSET || !str_to_number(value, &number) ||
        !setting_is_valid((enum setting)setting, number) || !str_to_number(rest, &replaced) ||
        !setting_is_valid((enum setting)setting, replaced))
        return false;
    state->settings[setting] = (struct saved_setting){true, (int)number, (int)replaced};
    return true;
}

static bool parse_lines(struct state *state, const char *text, size_t size, struct error *error)
{
    char *copy = xcheck(strndup(text, size));
    char *rest = copy;
    bool good = true;
    strsep(&rest, "\n");
    for (unsigned number = 2; good && rest && rest[0]; number++)
        good = parse_line(state, strsep(&rest, "\n")) || fail(error, "line %u is wrong", number);
    free(copy);
    return good;
}

static bool checksum_is_good(const char *text, size_t size)
{
    char trailer[TRAILER_BYTES + 1];
    if (size < TRAILER_BYTES || memchr(text, '\0', size))
        return false;
    snprintf(trailer, sizeof trailer, TRAILER_FORMAT, crc16(text, size - TRAILER_BYTES));
    return memcmp(text + size - TRAILER_BYTES, trailer, TRAILER_BYTES) == 0;
}

/* A later format may end otherwise. One that ends as ours does must have the same checksum. */
static bool has_wrong_checksum(const char *text, size_t size)
{
    return size >= TRAILER_BYTES && memcmp(text + size - TRAILER_BYTES, "crc ", 4) == 0 &&
           !checksum_is_good(text, size);
}

/* The format's version, or 0. Every later format will keep this first line. */
static unsigned long version_of(const char *text, size_t size)
{
    char head[32] = "";
    memcpy(head, text, size < sizeof head ? size : sizeof head - 1);
    head[strcspn(head, "\n")] = '\0';
    if (strncmp(head, MAGIC, strlen(MAGIC)) != 0 || !str_is_digits(head + strlen(MAGIC)))
        return 0;
    return strtoul(head + strlen(MAGIC), NULL, 10);
}

enum state_parse_result state_parse(struct state *state, const char *text, size_t size,
                                    struct error *error)
{
    unsigned long version = version_of(text, size);
    if (version > STATE_VERSION && !has_wrong_checksum(text, size)) {
        error_set(error, "it has format %lu, from a newer rtuio; this one knows format %d", version,
                  STATE_VERSION);
        return STATE_NEWER;
    }
    if (version == 0)
        error_set(error, "it does not begin as a state file does");
    else if (!checksum_is_good(text, size))
        error_set(error, "its checksum is wrong or missing");
    else if (parse_lines(state, text, size - TRAILER_BYTES, error))
        return STATE_GOOD;
    state_release(state);
    return STATE_DAMAGED;
}
