/*
 * Hands a prepared config to libconfig in pieces. libconfig's tree takes some fifteen times the
 * memory of its text, so the lists `points` and `registers` are left out of the main tree, which is
 * called the outline here. Their items are parsed one at a time, as they are needed.
 */
#pragma once

#include <libconfig.h>

#include "config/source.h"
#include "model/keys.h"

/* The most values in one tree: in the outline, or in one item. */
#define OUTLINE_VALUES_MAX 1000000

/* Where an item of a list begins in the prepared text. */
struct item_place {
    uint32_t offset;
    uint32_t line;
};

struct outline {
    const struct source *source;
    struct report *report;
    bool has_failed; /* a piece could not be parsed, and that is in the report */
    config_t tree;
    config_t item_tree;
    uint32_t item_offset; /* of the item in `item_tree`; 0 if there is none */
};

/* Returns false after it has reported an error. Release the outline in either case. */
bool outline_parse(struct outline *outline, const struct source *source, struct report *report);
void outline_release(struct outline *outline);

/* Walks a list that was left out of the outline. */
struct item_cursor {
    struct outline *outline;
    struct section list;
    size_t index;
    struct item_place place; /* of the latest item */
    struct item_place next;  /* its offset is 0 after the last item */
};

struct item_cursor outline_list(struct outline *outline, const struct section *owner,
                                const char *key);

/*
 * Gives the next item, whose `group` is NULL after an error. Returns false at the end of the list.
 * An item's section lasts until another item is parsed.
 */
bool outline_next(struct item_cursor *cursor, struct section *item);

/* Parses an item again. `like` gives the rest of its section. */
struct section outline_item(struct outline *outline, const struct section *like,
                            struct item_place place);
