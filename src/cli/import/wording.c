#include "cli/import/wording.h"

#include <ctype.h>
#include <regex.h>
#include <search.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "base/memory.h"

struct compiled {
    const char *pattern;
    regex_t expression;
};

static int compare_patterns(const void *a, const void *b)
{
    uintptr_t first = (uintptr_t)((const struct compiled *)a)->pattern;
    uintptr_t second = (uintptr_t)((const struct compiled *)b)->pattern;
    return (first > second) - (first < second);
}

/* Each pattern is compiled once, and kept for as long as the process lasts. */
static const regex_t *compile(const char *pattern)
{
    static void *known;
    struct compiled **found =
        tfind(&(struct compiled){.pattern = pattern}, &known, compare_patterns);
    if (found)
        return &(*found)->expression;
    struct compiled *fresh = allocate(1, sizeof *fresh);
    fresh->pattern = pattern;
    if (regcomp(&fresh->expression, pattern, REG_EXTENDED | REG_ICASE) != 0)
        abort();
    must(tsearch(fresh, &known, compare_patterns));
    return &fresh->expression;
}

/* No pattern is meant for prose, where matching could take long. */
static bool search(const char *text, const char *pattern, size_t count, regmatch_t *matches)
{
    return strnlen(text, PHRASE_SIZE) < PHRASE_SIZE &&
           regexec(compile(pattern), text, count, matches, 0) == 0;
}

struct phrase fold(const char *text)
{
    static const char unaccented[] = "aaaaaaaceeeeiiiidnoooooxouuuuyts"; /* from U+00C0 and E0 */
    struct phrase folded = {""};
    size_t length = 0;
    bool gap = false;
    unsigned char before = 0;
    for (const unsigned char *at = (const unsigned char *)text; *at && length < PHRASE_SIZE - 4;
         before = *at++) {
        bool is_dash = at[0] == 0xE2 && at[1] == 0x80 && at[2];
        if (is_dash || (*at < 0x80 && !isalnum(*at))) {
            at += is_dash ? 2 : 0;
            gap = true;
            continue;
        }
        if (length && (gap || (islower(before) && isupper(*at))))
            folded.text[length++] = ' ';
        gap = false;
        if (at[0] == 0xC3 && at[1] == 0x9F)
            folded.text[length++] = 's';
        if (at[0] == 0xC3 && at[1])
            folded.text[length++] = unaccented[*++at % 32];
        else
            folded.text[length++] = (char)tolower(*at);
    }
    return folded;
}

bool says(const char *text, const char *pattern)
{
    return search(text, pattern, 0, NULL);
}

bool dissect(const char *text, const char *pattern, struct parts *parts)
{
    regmatch_t matches[PARTS_MAX];
    if (!says(text, pattern) || !search(text, pattern, PARTS_MAX, matches))
        return false;
    for (size_t i = 0; i < PARTS_MAX; i++)
        snprintf(parts->at[i], PHRASE_SIZE, "%.*s", (int)(matches[i].rm_eo - matches[i].rm_so),
                 matches[i].rm_so < 0 ? "" : text + matches[i].rm_so);
    return true;
}

bool strike(struct phrase *phrase, const char *pattern)
{
    regmatch_t match;
    if (!search(phrase->text, pattern, 1, &match))
        return false;
    const char *rest = phrase->text + match.rm_eo;
    memmove(phrase->text + match.rm_so, rest, strlen(rest) + 1);
    return true;
}

int meaning_of(const char *text, const struct meaning *meanings)
{
    for (; meanings->pattern; meanings++) {
        if (says(text, meanings->pattern))
            return meanings->value;
    }
    return -1;
}

bool is_blank(const char *cell)
{
    return !cell[0] || says(cell, "^(-+|–|—|/|n/a|n\\.a\\.|na|none|null)$");
}
