/* What the parts of the reader share. Nothing outside this folder includes it. */
#pragma once

#include <ctype.h>
#include <string.h>

#include "adapters/text/pick.h"

#define BLANKS " \t"
#define LINE_ENDS "\r\n"
#define SEPARATORS BLANKS LINE_ENDS ",;=:"

/* A piece of the text. */
struct token {
    const char *at;
    const char *end;
};

static inline size_t token_length(struct token token)
{
    return (size_t)(token.end - token.at);
}

static inline bool token_is(struct token token, const char *word)
{
    return word && strlen(word) == token_length(token) &&
           strncasecmp(word, token.at, token_length(token)) == 0;
}

static inline bool is_among(char character, const char *set)
{
    return character && set && strchr(set, character);
}

static inline bool is_digit(char character)
{
    return character >= '0' && character <= '9';
}

static inline const char *skip_blanks(const char *at)
{
    return at + strspn(at, BLANKS);
}

/* notation.c: how one number is written. */
size_t minus_length(const char *at);
bool begins_like_number(const char *at);

/* How many bytes at `at`, which follows a digit, part two groups of thousands. */
size_t thousands_length(const char *mark, const char *at);

/* Returns where the number ends, or NULL. */
const char *number_scan(const struct pick *pick, const char *at, double *value);

/* Whether a number may have this stuck to it. */
bool is_unit(struct token token);

/* Whether the two differ by a prefix, as mV and V do, or as two scales of degrees. */
bool units_differ_in_size(struct token written, const char *unit);

/*
 * fields.c. A cell is what stands between commas, semicolons and line ends, and its fields are
 * parted by blanks, = and :. With a `separator`, a cell is one field.
 */
struct fields {
    const struct pick *pick;
    const char *text;
    const char *at;
    bool one_line;
    char mark;        /* the last separator since the last field, or 0 */
    const char *cell; /* where that of the last field begins */
    bool in_doubt;    /* whether an empty field has been passed is a matter of opinion */
    bool after_number;
    bool wide_gap;
};

struct fields fields_from(const struct pick *pick, const char *text, const char *at, bool one_line);

/* An empty field has no length. Returns false at the end. */
bool fields_next(struct fields *fields, struct token *field);

const char *token_end(const struct pick *pick, const char *text, const char *at);
const char *cell_end(const struct pick *pick, const char *text, const char *at);

/* Whether a comma in the field's line, up to the field, may be part of a number. */
bool has_doubtful_comma(const struct pick *pick, const char *text, struct token field);

/* label.c. Returns how often the label is there, and gives the last. */
size_t label_find(const struct pick *pick, const char *text, struct token *label);

/* prose.c: whether the words around a value make it part of a message. */
bool tells_of_trouble(const struct pick *pick, struct token around, struct token value);
bool is_sentence(const struct pick *pick, struct token cell, struct token value, bool measured);
