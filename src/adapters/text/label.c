/* Where a label stands. */
#include "adapters/text/reader.h"

/* Where a label may begin: at a line, at a cell, or with `loosely` after { or "name=value" too. */
static const char *next_label_place(const struct pick *pick, const char *at, bool loosely)
{
    bool assigned = false;
    for (; *at && !is_among(*at, LINE_ENDS ",;") && !is_among(*at, pick->separator); at++) {
        if (loosely && (*at == '{' || (is_among(*at, BLANKS) && assigned)))
            break;
        assigned = !is_among(*at, BLANKS) && (assigned || (*at == '=' && !is_among(at[1], BLANKS)));
    }
    return at + (*at != '\0');
}

static size_t count_labels(const struct pick *pick, const char *text, bool loosely,
                           struct token *label)
{
    size_t count = 0;
    size_t length = strlen(pick->label);
    for (const char *at = text; *(at = skip_blanks(at)); at = next_label_place(pick, at, loosely)) {
        const char *name = loosely ? at + strspn(at, "\"'") : at;
        if (strncasecmp(name, pick->label, length) != 0)
            continue;
        const char *end = name + length + (name > at && is_among(name[length], "\"'"));
        if (loosely ? is_among(*skip_blanks(end), "=:")
                    : !*end || is_among(*end, SEPARATORS) || is_among(*end, pick->separator)) {
            *label = (struct token){at, end};
            count++;
        }
    }
    return count;
}

size_t label_find(const struct pick *pick, const char *text, struct token *label)
{
    size_t count = count_labels(pick, text, false, label);
    return count ? count : count_labels(pick, text, true, label);
}
