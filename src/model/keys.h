/*
 * Config keys as data, and the reading of a config's groups. One table per group says what each key
 * takes and which field it fills; that table drives reading, range checks and messages. An absent
 * key leaves its field alone, so the struct that is passed in holds the defaults. Errors go to the
 * section's report.
 */
#pragma once

#include <stdbool.h>
#include <stddef.h>

#include "model/report.h"
#include "model/words.h"
#include "util/memory.h"

/* A number, or one of the key's words. */
struct choice {
    int word; /* an index into the words; UNSET if `number` was given */
    double number;
};

/* A list ( (x, y), ... ). A y that was given as text is in `word`. */
struct pairs {
    struct pair {
        double x;
        double y;
        const char *word;
    } * items;
    size_t count;
};

/* A range [low, high]. Equal ends mean that the key is absent. */
struct interval {
    double low;
    double high;
};

struct texts {
    const char **items;
    size_t count;
};

/* The text of an expression. It is compiled once every point is known. */
struct formula {
    const char *text; /* NULL if the key is absent */
    const char *origin;
    bool is_meant; /* the list `meant` accepts this key's warnings and hazards */
};

#define FORMULA_BYTES_MAX 1000

enum key_type {
    KEY_BOOL,     /* bool */
    KEY_INTEGER,  /* int, from min to max */
    KEY_NUMBER,   /* double, from min to max unless they are equal */
    KEY_TEXT,     /* const char *: printable, min to max bytes */
    KEY_BYTES,    /* const char *: the same, with control characters allowed */
    KEY_LABEL,    /* const char *: text, or a number as its digits */
    KEY_WORD,     /* int: an index into `words`, in any letter case */
    KEY_WORDS,    /* unsigned: a bit for each of `words` that a list, or one text, names */
    KEY_CHOICE,   /* struct choice */
    KEY_PAIRS,    /* struct pairs */
    KEY_INTERVAL, /* struct interval */
    KEY_LABELS,   /* struct texts: min to max labels */
    KEY_FORMULA,  /* struct formula: text, true, false, or a number as for KEY_NUMBER */
    KEY_GROUP,    /* a struct that `members` describes */
    KEY_GROUPS,   /* nothing: the caller walks the list with section_item() */
};

/* A table of keys ends with a zeroed entry, and a list of words with NULL. */
struct key {
    const char *name;
    size_t offset;
    enum key_type type;
    bool required;
    bool secret; /* no message shows its value */
    double min;
    double max;
    const char *const *words;
    const struct key *members;
    /* Optional advice on a refused number. */
    void (*advise)(double number, char *advice, size_t size);
};

/* Begins the entry for a key that has the name of its field. */
#define KEY(owner, field, key_type)                                                                \
    .name = #field, .offset = offsetof(owner, field), .type = (key_type)

/* Begins the entry for a key whose field has another name. */
#define KEY_AS(key_name, owner, field, key_type)                                                   \
    .name = (key_name), .offset = offsetof(owner, field), .type = (key_type)

/* A NULL-terminated list of key names. */
#define KEYS(...) ((const char *const[]){__VA_ARGS__, NULL})

/* One { group } of the file while it is being read. */
struct section {
    const struct config_setting_t *group; /* NULL if the file lacks it */
    const struct origins *origins;
    struct arena *arena; /* lives as long as the config */
    struct report *report;
    char title[96];
    unsigned lines_before; /* in the config, before the text that the group was parsed from */
};

/* Returns false if any key is missing or wrong. */
bool section_read(struct section *section, const struct key *keys, void *target);

/* Reports keys that are in neither table. `more_keys` may be NULL. */
bool section_refuse_unknown(struct section *section, const struct key *keys,
                            const struct key *more_keys);

/* NULL if the key is absent. */
const struct config_setting_t *section_member(const struct section *section, const char *key);

/* The nth text of a list, or a text that stands for a list of one. NULL if that is no text. */
const char *setting_text_at(const struct config_setting_t *setting, unsigned index);

bool section_has(const struct section *section, const char *key);

/* Reports each of the NULL-terminated `keys` that is present, with `reason`. */
bool section_forbid(struct section *section, const char *const *keys, const char *reason);

/* Reports an error at the key's line, or the group's if `key` is absent or NULL. Returns false. */
bool section_fail(struct section *section, const char *key, const char *format, ...) PRINTF_LIKE(3);

/* The key, in any group, that names the keys whose warnings and hazards are accepted. */
#define MEANT_KEY "meant"

bool section_means(const struct section *section, const char *key);

/*
 * Reports a warning or a hazard, unless the group's `meant` names the key. The message should say
 * what will happen and which edit mends it. If the group has the key, a sentence on `meant` is
 * appended.
 */
void section_flag(struct section *section, enum severity severity, const char *key,
                  const char *format, ...) PRINTF_LIKE(4);

#define section_warn(section, ...) section_flag(section, SEVERITY_WARNING, __VA_ARGS__)
#define section_hazard(section, ...) section_flag(section, SEVERITY_HAZARD, __VA_ARGS__)

bool section_has_hex(const struct section *section, const char *key);

/* Reports a GPIO line that is given by number with no chip. `line` may be NULL. */
bool section_check_pin(struct section *section, const char *key, const char *line,
                       const char *chip);

struct section section_child(const struct section *section, const char *key);

/* The groups of a KEY_GROUPS list. An item that is no group has a NULL `group`. */
size_t section_item_count(const struct section *section, const char *key);
struct section section_item(const struct section *section, const char *key, size_t index);

/* Reports an item of a list that is no group, and sets its `group` to NULL. */
void section_require_group(struct section *item, size_t index);

const char *section_origin(const struct section *section);

/* The file, perhaps an included one, that holds a key of the group. */
const char *section_file(const struct section *section, const char *key);

/*
 * A text that is equal for two groups exactly when their contents are. It may hold passwords, so
 * never show it.
 */
const char *section_fingerprint(const struct section *section);

/* Whether two structs hold the same in every field that the table describes. */
bool keys_equal(const struct key *keys, const void *a, const void *b);
