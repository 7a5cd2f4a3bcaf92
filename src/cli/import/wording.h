/* Matching what people type, whatever its case, accents and punctuation. */
#pragma once

#include <stdbool.h>

#define PHRASE_SIZE 256
#define PARTS_MAX 10

struct phrase {
    char text[PHRASE_SIZE];
};

/* Lower-case words with one space between them: "DataType (größe)" gives "data type grosse". */
struct phrase fold(const char *text);

/* Patterns are extended regular expressions that ignore case, and must be string literals. */
bool says(const char *text, const char *pattern);

/* What the whole pattern and each of its groups matched. */
struct parts {
    char at[PARTS_MAX][PHRASE_SIZE];
};

bool dissect(const char *text, const char *pattern, struct parts *parts);

/* Takes the first match out of the phrase. Returns whether there was one. */
bool strike(struct phrase *phrase, const char *pattern);

struct meaning {
    const char *pattern;
    int value;
};

/* The value of the first pattern that matches, or -1. The list ends with {0}. */
int meaning_of(const char *text, const struct meaning *meanings);

/* Whether a cell is empty, or has only a dash or the like in place of a value. */
bool is_blank(const char *cell);
