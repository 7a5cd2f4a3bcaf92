/*
 * Picks one value out of text. It refuses whatever leaves room for doubt. It keeps nothing, so any
 * thread may call it.
 */
#pragma once

#include "model/keys.h"

struct pick {
    const char *label;  /* the value follows this, which begins a line or follows , or ; */
    int item;           /* which field, from 1; 0 for the only one, or the first after the label */
    struct pairs words; /* (number, "word") */
};

/* The entries for a key table whose struct has these settings as `pick`. */
#define PICK_KEYS(owner)                                                                           \
    {KEY_AS("label", owner, pick.label, KEY_TEXT), .min = 1, .max = 64},                           \
        {KEY_AS("item", owner, pick.item, KEY_INTEGER), .min = 1, .max = 65536},                   \
    {                                                                                              \
        KEY_AS("words", owner, pick.words, KEY_PAIRS)                                              \
    }

/* Checks the keys, and moves `item` along a row made by `count`. */
bool pick_configure(struct section *section, struct pick *pick, unsigned index);

/* The error quotes nothing of the text, which may hold a password. */
bool pick_value(const struct pick *pick, const char *text, double *value, struct error *error);

/* NULL if the number has no word. */
const char *pick_word_for(const struct pairs *words, double number);
