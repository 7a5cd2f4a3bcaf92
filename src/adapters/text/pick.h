/*
 * Picks one value out of text: the whole number, or a fault. Where the text can be read in two
 * ways, the fault names the key that settles it. It keeps nothing, so any thread may call it.
 */
#pragma once

#include "model/config.h"

/* A text that is not given is NULL. */
struct pick {
    const char *label;  /* the value follows this */
    int item;           /* which field, from 1; 0 for the only one, or the first after the label */
    struct pairs words; /* (number, "word") */
    const char *decimal;
    const char *thousands;
    const char *separator;
    const char *suffix;

    const char *unit; /* the point's */
    bool scaled;      /* so the text may well be in another unit */
};

/* The entries for a key table whose struct has these settings as `pick`. */
#define PICK_KEYS(owner)                                                                           \
    {KEY_AS("label", owner, pick.label, KEY_TEXT), .min = 1, .max = 64},                           \
        {KEY_AS("item", owner, pick.item, KEY_INTEGER), .min = 1, .max = 65536},                   \
        {KEY_AS("words", owner, pick.words, KEY_PAIRS)},                                           \
        {KEY_AS("decimal", owner, pick.decimal, KEY_TEXT), .min = 0, .max = 8},                    \
        {KEY_AS("thousands", owner, pick.thousands, KEY_TEXT), .min = 0, .max = 8},                \
        {KEY_AS("separator", owner, pick.separator, KEY_BYTES), .min = 0, .max = 8},               \
    {                                                                                              \
        KEY_AS("suffix", owner, pick.suffix, KEY_BYTES), .min = 1, .max = 32                       \
    }

/* Checks the keys, and moves `item` along a row made by `count`. */
bool pick_configure(struct section *section, const struct point_config *point, struct pick *pick,
                    unsigned index);

/* The error quotes `shown`, which is the text with any secrets blanked out, or NULL. */
bool pick_value(const struct pick *pick, const char *text, const char *shown, double *value,
                struct error *error);

/* Appends the beginning of the text to the error, on one line and in quotes. */
void pick_quote(const char *text, struct error *error);

/* NULL if the number has no word. */
const char *pick_word_for(const struct pairs *words, double number);
