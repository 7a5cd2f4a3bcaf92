#include "model/keys.h"

#include <libconfig.h>
#include <math.h>
#include <stdint.h>
#include <stdio.h>
#include <string.h>

#include "model/advice.h"
#include "model/literal.h"
#include "util/str.h"

#define LABEL_BYTES_MAX 64
#define PAIRS_MAX 1024
#define MEANT_KEYS_MAX 128

static void describe_words(const char *const *words, char *text, size_t size)
{
    for (size_t i = 0; words[i]; i++) {
        const char *separator = words[i + 1] ? ", " : " or ";
        str_append(text, size, "%s\"%s\"", i ? separator : "", words[i]);
    }
}

static void describe_allowed(const struct key *key, char *text, size_t size)
{
    static const char *const descriptions[] = {
        [KEY_BOOL] = "true or false",
        [KEY_INTEGER] = "a whole number",
        [KEY_NUMBER] = "a number",
        [KEY_TEXT] = "printable UTF-8 text in quotes",
        [KEY_BYTES] = "text in quotes",
        [KEY_LABEL] = "a name in quotes or a number from 0 up",
        [KEY_WORD] = "",
        [KEY_WORDS] = "a list of one or more of ",
        [KEY_CHOICE] = "a number or ",
        [KEY_PAIRS] = "a list of up to 1024 pairs, such as ( (1, 10), (2, 25) )",
        [KEY_INTERVAL] = "two rising numbers, such as [0, 100]",
        [KEY_LABELS] = "a list of names or numbers",
        [KEY_FORMULA] = "an expression in quotes, of at most 1000 bytes, or a number",
        [KEY_GROUP] = "a { group }",
        [KEY_GROUPS] = "a list of groups: ( { ... }, { ... } )",
    };
    snprintf(text, size, "%s", descriptions[key->type]);
    if (key->words)
        describe_words(key->words, text, size);
    else if (key->type == KEY_TEXT || key->type == KEY_BYTES || key->type == KEY_LABELS)
        str_append(text, size, ", %.0f to %.0f %s long", key->min, key->max,
                   key->type == KEY_LABELS ? "items" : "bytes");
    else if (key->min < key->max)
        str_append(text, size, " from %.10g to %.10g", key->min, key->max);
}

static bool is_integer(const config_setting_t *setting)
{
    return literal_of(setting).kind == LITERAL_INTEGER;
}

/* NAN for anything but a number. */
static double number_of(const config_setting_t *setting)
{
    return literal_of(setting).number;
}

static void describe_value(const config_setting_t *setting, char *text, size_t size)
{
    if (is_integer(setting) && !literal_is_above_int64(literal_of(setting)))
        snprintf(text, size, "%lld", (long long)literal_of(setting).bits);
    else if (!isnan(number_of(setting)))
        snprintf(text, size, "%.15g", number_of(setting));
    else if (config_setting_type(setting) == CONFIG_TYPE_STRING)
        snprintf(text, size, "\"%.60s\"", config_setting_get_string(setting));
    else if (config_setting_type(setting) == CONFIG_TYPE_BOOL)
        snprintf(text, size, "%s", config_setting_get_bool(setting) ? "true" : "false");
    else
        snprintf(text, size, "this %s", config_setting_is_group(setting) ? "group" : "list");

    /* Say 5.0, or the message would refuse "5" for not being a whole number. */
    if (literal_of(setting).kind == LITERAL_REAL && !strpbrk(text, ".e"))
        str_append(text, size, ".0");
}

static bool within(const struct key *key, double number)
{
    return key->min < key->max ? number >= key->min && number <= key->max : !isnan(number);
}

static const char *read_label(struct arena *arena, const config_setting_t *setting)
{
    const char *text = config_setting_get_string(setting);
    if (is_integer(setting) && literal_of(setting).bits <= INT64_MAX)
        return arena_format(arena, "%lld", (long long)literal_of(setting).bits);
    if (text && text[0] && strlen(text) <= LABEL_BYTES_MAX && str_is_printable(text))
        return arena_format(arena, "%s", text);
    return NULL;
}

static size_t list_length(const config_setting_t *setting)
{
    return config_setting_is_list(setting) ? (size_t)config_setting_length(setting) : 0;
}

static bool read_labels(struct arena *arena, const struct key *key, const config_setting_t *list,
                        struct texts *labels)
{
    labels->count = list_length(list);
    if (!within(key, (double)labels->count))
        return false;
    labels->items = arena_allocate(arena, labels->count, sizeof *labels->items);
    for (unsigned i = 0; i < labels->count; i++) {
        labels->items[i] = read_label(arena, config_setting_get_elem(list, i));
        if (!labels->items[i])
            return false;
    }
    return true;
}

static bool read_words(const struct key *key, const config_setting_t *setting, unsigned *bits)
{
    size_t count = config_setting_is_list(setting) ? list_length(setting) : 1;
    *bits = 0;
    for (unsigned i = 0; i < count; i++) {
        int word = word_index(key->words, setting_text_at(setting, i));
        if (word == UNSET)
            return false;
        *bits |= 1U << word;
    }
    return count > 0;
}

static bool read_pairs(struct arena *arena, const config_setting_t *list, struct pairs *pairs)
{
    pairs->count = list_length(list);
    if (pairs->count == 0 || pairs->count > PAIRS_MAX)
        return false;
    pairs->items = arena_allocate(arena, pairs->count, sizeof *pairs->items);
    for (unsigned i = 0; i < pairs->count; i++) {
        const config_setting_t *item = config_setting_get_elem(list, i);
        if (list_length(item) != 2)
            return false;
        const config_setting_t *second = config_setting_get_elem(item, 1);
        struct pair *pair = &pairs->items[i];
        pair->x = number_of(config_setting_get_elem(item, 0));
        pair->y = number_of(second);
        pair->word = isnan(pair->y) ? read_label(arena, second) : NULL;
        if (isnan(pair->x) || (isnan(pair->y) && !pair->word))
            return false;
    }
    return true;
}

static bool read_interval(const config_setting_t *list, struct interval *interval)
{
    if (list_length(list) != 2)
        return false;
    *interval = (struct interval){number_of(config_setting_get_elem(list, 0)),
                                  number_of(config_setting_get_elem(list, 1))};
    return interval->low < interval->high;
}

static bool read_formula(const struct section *section, const struct key *key,
                         const config_setting_t *setting, struct formula *formula)
{
    struct section location = *section;
    location.group = setting;
    const char *text = config_setting_get_string(setting);
    char literal[32];
    if (config_setting_type(setting) == CONFIG_TYPE_BOOL || within(key, number_of(setting))) {
        describe_value(setting, literal, sizeof literal);
        text = literal;
    }
    if (!text || strnlen(text, FORMULA_BYTES_MAX + 1) > FORMULA_BYTES_MAX)
        return false;
    char *copy = arena_format(section->arena, "%s", text);
    for (char *at = copy; (at = strpbrk(at, "\t\r\n"));)
        *at = ' ';
    *formula = (struct formula){copy, section_origin(&location), section_means(section, key->name)};
    return str_is_printable(copy);
}

static bool read_value(const struct section *section, const struct key *key,
                       const config_setting_t *setting, void *field)
{
    struct arena *arena = section->arena;
    const char *text = config_setting_get_string(setting);
    double number = number_of(setting);
    int word = word_index(key->words, text);

    switch (key->type) {
    case KEY_BOOL:
        *(bool *)field = config_setting_get_bool(setting);
        return config_setting_type(setting) == CONFIG_TYPE_BOOL;
    case KEY_INTEGER:
        if (!is_integer(setting) || !within(key, number))
            return false;
        *(int *)field = (int)number;
        return true;
    case KEY_NUMBER:
        *(double *)field = number;
        return within(key, number);
    case KEY_TEXT:
    case KEY_BYTES:
        if (!text || !within(key, (double)strlen(text)) ||
            (key->type == KEY_TEXT && !str_is_printable(text)))
            return false;
        *(const char **)field = arena_format(arena, "%s", text);
        return true;
    case KEY_LABEL:
        *(const char **)field = read_label(arena, setting);
        return *(const char **)field != NULL;
    case KEY_WORD:
        *(int *)field = word;
        return word != UNSET;
    case KEY_WORDS:
        return read_words(key, setting, field);
    case KEY_CHOICE:
        *(struct choice *)field = (struct choice){word, number};
        return word != UNSET || !isnan(number);
    case KEY_PAIRS:
        return read_pairs(arena, setting, field);
    case KEY_INTERVAL:
        return read_interval(setting, field);
    case KEY_LABELS:
        return read_labels(arena, key, setting, field);
    case KEY_FORMULA:
        return read_formula(section, key, setting, field);
    case KEY_GROUP:
        return config_setting_is_group(setting) && !literal_verbatim(setting);
    case KEY_GROUPS:
        return config_setting_is_list(setting);
    }
    return false;
}

/* Finds unquoted text that is no number, in the setting or in its lists. NULL if there is none. */
static const config_setting_t *find_unquoted(const config_setting_t *setting)
{
    if (literal_verbatim(setting))
        return isnan(number_of(setting)) ? setting : NULL;
    const config_setting_t *found = NULL;
    for (unsigned i = 0; !found && i < list_length(setting); i++)
        found = find_unquoted(config_setting_get_elem(setting, i));
    return found;
}

static void advise(const struct key *key, const config_setting_t *setting, const char *spelling,
                   char *advice, size_t size)
{
    const char *text = config_setting_get_string(setting);
    if (text && key->type == KEY_FORMULA) {
        snprintf(advice, size, "it has %zu bytes%s", strlen(text),
                 strlen(text) > FORMULA_BYTES_MAX ? ", so give a part of it to a `calc` point"
                                                  : ", and not all are printable UTF-8");
        return;
    }
    if (!config_setting_is_list(setting) &&
        (!config_setting_is_group(setting) || literal_verbatim(setting)) &&
        advice_on_value(key, text ? text : spelling, text != NULL, advice, size))
        return;
    if (advice_time_unit(key->name))
        snprintf(advice, size, "it counts %s", advice_time_unit(key->name));
    else if (key->advise)
        key->advise(number_of(setting), advice, size);
}

static bool refuse_value(struct section *section, const struct key *key,
                         const config_setting_t *setting)
{
    char allowed[256];
    char found[80] = "this value";
    describe_allowed(key, allowed, sizeof allowed);
    if (!setting)
        return section_fail(section, key->name, "is missing; it must be %s", allowed);

    /* In a list of keywords, the message is about the wrong item. */
    for (unsigned i = 0; key->type == KEY_WORDS && i < list_length(setting); i++) {
        const config_setting_t *item = config_setting_get_elem(setting, i);
        if (word_index(key->words, config_setting_get_string(item)) == UNSET)
            setting = item;
    }
    if (find_unquoted(setting))
        setting = find_unquoted(setting);
    const char *verbatim = literal_verbatim(setting);
    const char *text = verbatim ? verbatim : config_setting_get_string(setting);
    if (verbatim && !key->secret)
        snprintf(found, sizeof found, "%s", verbatim);
    else if (!key->secret)
        describe_value(setting, found, sizeof found);
    for (size_t i = 0; text && key->words && key->words[i]; i++) {
        if (word_index(key->words, text) == UNSET && str_resembles(text, key->words[i])) {
            str_append(allowed, sizeof allowed, " (did you mean \"%s\"?)", key->words[i]);
            break;
        }
    }
    char advice[400] = "";
    if (!key->secret && section->report->errors < REPORT_LINES_MAX)
        advise(key, setting, verbatim ? verbatim : found, advice, sizeof advice);
    return section_fail(section, key->name, "%s is not allowed; it must be %s%s%s", found, allowed,
                        advice[0] ? "; " : "", advice);
}

bool section_read(struct section *section, const struct key *keys, void *target)
{
    bool good = true;
    for (const struct key *key = keys; key->name; key++) {
        const config_setting_t *setting = section_member(section, key->name);
        void *field = (char *)target + key->offset;
        char advice[256];
        if (setting ? find_unquoted(setting) || !read_value(section, key, setting, field)
                    : key->required) {
            good = refuse_value(section, key, setting);
        } else if (setting && key->type == KEY_INTEGER && literal_verbatim(setting)) {
            if (advice_on_padding(key->name, literal_verbatim(setting), advice, sizeof advice))
                section_hazard(section, key->name, "%s", advice);
        } else if (setting && key->type == KEY_GROUP) {
            struct section child = section_child(section, key->name);
            good &= section_refuse_unknown(&child, key->members, NULL);
            good &= section_read(&child, key->members, field);
        }
    }
    return good;
}

static const struct key *find_key(const struct key *keys, const char *name,
                                  bool (*matches)(const char *, const char *))
{
    for (; keys && keys->name; keys++) {
        if (matches(name, keys->name))
            return keys;
    }
    return NULL;
}

static void list_keys(const struct key *keys, char *text, size_t size)
{
    for (; keys && keys->name; keys++)
        str_append_item(text, size, keys->name);
}

bool section_refuse_unknown(struct section *section, const struct key *keys,
                            const struct key *more_keys)
{
    if (literal_verbatim(section->group))
        return section_fail(section, NULL, "must be a { group }");
    bool good = true;
    for (unsigned i = 0; i < (unsigned)config_setting_length(section->group); i++) {
        const char *name = config_setting_name(config_setting_get_elem(section->group, i));
        if (str_equal(name, MEANT_KEY)) {
            const config_setting_t *meant = section_member(section, name);
            good &= (setting_text_at(meant, 0) && !find_unquoted(meant) &&
                     list_length(meant) <= MEANT_KEYS_MAX) ||
                    section_fail(section, name, "must be a list of keys, such as [\"failsafe\"]");
            continue;
        }
        if (find_key(keys, name, str_equal) || find_key(more_keys, name, str_equal))
            continue;

        const struct key *similar = find_key(more_keys, name, str_resembles);
        if (!similar)
            similar = find_key(keys, name, str_resembles);
        char hint[80] = "";
        char allowed[512] = "";
        const char *unit = similar ? advice_time_unit(similar->name) : NULL;
        if (similar)
            snprintf(hint, sizeof hint, " (did you mean \"%s\"%s%s?)", similar->name,
                     unit ? ", in " : "", unit ? unit : "");
        list_keys(keys, allowed, sizeof allowed);
        list_keys(more_keys, allowed, sizeof allowed);
        good = section_fail(section, name, "unknown key%s; allowed here: %s", hint, allowed);
    }
    return good;
}
