/* An error message often holds a number. The words around it give it away. */
#include "adapters/text/reader.h"

#define SYMBOL_BYTES_MAX 4

static const char *const trouble_words[] = {
    "bad",   "busy", "cannot", "can't", "dead",   "denied",  "err",
    "errno", "exit", "gone",   "http",  "killed", "lost",    "nan",
    "no",    "not",  "ol",     "ovld",  "unable", "unknown", NULL};

static const char *const trouble_stems[] = {
    "abort",    "disconnect", "error",     "erreur",      "exception",   "fail",     "falha",
    "fallo",    "fatal",      "fault",     "fehler",      "forbidden",   "invalid",  "missing",
    "overflow", "overload",   "overrange", "refused",     "retry",       "segfault", "timed",
    "timeout",  "traceback",  "unauthori", "unavailable", "unreachable", "wait",     NULL};

static struct token word_at(const char *at)
{
    const char *end = at;
    while (isalpha((unsigned char)*end) || (*end == '\'' && end > at))
        end++;
    return (struct token){at, end};
}

static bool is_listed(struct token word, const char *const *list)
{
    while (*list && !token_is(word, *list))
        list++;
    return *list != NULL;
}

static bool is_trouble(struct token word)
{
    size_t length = token_length(word);
    for (const char *const *stem = trouble_stems; *stem; stem++) {
        if (strncasecmp(word.at, *stem, strlen(*stem)) == 0)
            return true;
    }
    /* As in OSError. */
    return is_listed(word, trouble_words) ||
           (length > 5 && strncasecmp(word.end - 5, "error", 5) == 0);
}

/* As in "errors=0" and "fault: none", which are values in their own right. */
static bool names_another_value(struct token word, struct token value)
{
    const char *mark = skip_blanks(word.end + (*word.end == '"'));
    if (!is_among(*mark, "=:"))
        return false;
    const char *next = skip_blanks(mark + 1);
    if (next[0] == '"' && next[1] == '"')
        return true;
    next += *next == '"';
    return (next != value.at && is_digit(*next)) ||
           is_listed(word_at(next), KEYS("none", "no", "false", "null", "ok"));
}

static bool is_expected(const struct pick *pick, struct token word)
{
    for (size_t i = 0; i < pick->words.count; i++) {
        if (token_is(word, pick->words.items[i].word))
            return true;
    }
    return token_is(word, pick->unit) || token_is(word, pick->suffix);
}

/* As in NO2 and rx_errors. */
static bool is_part_of_name(struct token around, struct token word)
{
    return is_digit(*word.end) || *word.end == '_' || (word.at > around.at && word.at[-1] == '_');
}

bool tells_of_trouble(const struct pick *pick, struct token around, struct token value)
{
    for (const char *at = around.at; at < around.end;) {
        struct token word = word_at(at);
        struct token next = word_at(skip_blanks(word.end));
        at = word.end + (token_length(word) == 0);
        /* "No error" is good news, and "(no load)" beside a named value a remark. */
        if (token_is(word, "no") && (is_trouble(next) || pick->label || pick->item))
            at = next.end;
        else if (is_trouble(word) && !is_part_of_name(around, word) && !is_expected(pick, word) &&
                 !names_another_value(word, value))
            return true;
    }
    return false;
}

static size_t count_words(const char *at, const char *end, struct token *last)
{
    size_t count = 0;
    for (; (at += strspn(at, BLANKS "=:")) < end; at = last->end, count++)
        *last = (struct token){at, at + strcspn(at, SEPARATORS) + is_among(*at, ",;")};
    return count;
}

/* A value may have a short name before it and a unit behind it, and no more. */
bool is_sentence(const struct pick *pick, struct token cell, struct token value, bool measured)
{
    struct token last = {value.end, value.end};
    size_t before = count_words(cell.at, value.at, &last);
    const char *mark = before ? skip_blanks(last.end) : "";
    bool stated = before && token_is(last, "is");
    size_t after = count_words(value.end, cell.end, &last);
    bool degrees = strncasecmp(skip_blanks(value.end), "deg", 3) == 0;
    bool symbol = token_length(last) <= SYMBOL_BYTES_MAX || token_is(last, pick->unit);
    measured |= after && (degrees || symbol);
    if (is_among(*skip_blanks(value.end), "=:") || after > 2)
        return true;
    if (is_among(*mark, "=:"))
        return before > 3 || (after == 2 && !measured);
    return measured ? before > 2 && !stated : before + after > 1;
}
