#include "config/source.h"

#include <ctype.h>
#include <errno.h>
#include <fcntl.h>
#include <math.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "base/file.h"
#include "base/text.h"
#include "config/plain_text.h"
#include "model/advice.h"

#define NESTING_MAX 16
#define INCLUDE_DEPTH_MAX 8
#define INCLUDES_MAX 256
/* libconfig compares each new key with all that came before it in the group. */
#define KEYS_PER_GROUP_MAX 128
#define DIGITS "0123456789"

/* A place in one file. */
struct cursor {
    const char *file;
    const char *at;
    unsigned line;
    unsigned include_depth;
};

struct bracket {
    char opening;
    struct cursor place;
    unsigned keys;
};

struct scanner {
    struct source *source;
    struct report *report;
    FILE *output;
    unsigned output_line;
    size_t bytes_read;
    unsigned includes;
    bool comma_pending; /* held back until it is known not to be a trailing one */
    bool in_password;   /* so no message may quote the text */
    char key[32];       /* the last word */
    unsigned depth;
    struct bracket brackets[NESTING_MAX + 1];
};

static bool scan_file(struct scanner *scanner, struct cursor *cursor, const char *bytes,
                      size_t size);

PRINTF_LIKE(3)
static bool refuse(struct scanner *scanner, const struct cursor *cursor, const char *format, ...)
{
    char cause[600];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(cause, sizeof cause, format, arguments);
    va_end(arguments);
    report_add(scanner->report, "%s:%u: %s", cursor->file, cursor->line,
               scanner->in_password ? "a password goes in straight quotes, with a ; after it"
                                    : cause);
    return false;
}

static void begin_span(struct scanner *scanner, const struct cursor *cursor)
{
    fputc('\n', scanner->output);
    origins_add(&scanner->source->origins, ++scanner->output_line, cursor->file, cursor->line);
}

static void emit(struct scanner *scanner, const char *token, size_t length)
{
    if (scanner->comma_pending)
        fputc(',', scanner->output);
    scanner->comma_pending = false;
    fwrite(token, 1, length, scanner->output);
}

/* Passes over white space or a comment, and keeps its line ends. */
static void skip_to(struct scanner *scanner, struct cursor *cursor, const char *end)
{
    fputc(' ', scanner->output);
    for (; cursor->at < end; cursor->at++) {
        if (*cursor->at == '\n') {
            fputc('\n', scanner->output);
            scanner->output_line++;
            cursor->line++;
        }
    }
}

static bool at_text(const struct cursor *cursor, const char *text)
{
    return strncmp(cursor->at, text, strlen(text)) == 0;
}

static bool scan_string(struct scanner *scanner, struct cursor *cursor)
{
    const char *end = cursor->at + 1;
    for (; *end != '"'; end++) {
        if (*end == '\0' || *end == '\n')
            return refuse(scanner, cursor, "the text %.*s has no closing straight quote (\")",
                          (int)(end - cursor->at), cursor->at);
        if (strncasecmp(end, "\\x00", 4) == 0)
            return refuse(scanner, cursor, "text cannot hold \\x00");
        if (end[0] == '\\' && (end[1] == '"' || end[1] == '\\'))
            end++;
    }
    emit(scanner, cursor->at, (size_t)(end + 1 - cursor->at));
    cursor->at = end + 1;
    return true;
}

static size_t word_length(const char *text)
{
    size_t length = 0;
    while (isalnum((unsigned char)text[length]) || (text[length] && strchr("_-+.", text[length])))
        length++;
    return length;
}

/* Only their spelling shows that 00001 and 16#FF come from a PLC. */
static void doubt_spelling(struct scanner *scanner, const struct cursor *cursor, int length,
                           long long number)
{
    struct arena *arena = &scanner->source->arena;
    const char *hex = cursor->at + strlen("16#");
    if (at_text(cursor, "16#") && isxdigit((unsigned char)*hex) && hex[word_length(hex)] == ';')
        report_warn(scanner->report,
                    arena_format(arena, "%s:%u: %s", cursor->file, cursor->line, scanner->key),
                    arena_format(arena,
                                 "# begins a comment, so this is 16. For hex write 0x%.*s, "
                                 "or else put a blank before the #",
                                 (int)word_length(hex), hex));
    if (text_equal(scanner->key, "coil") && length >= 5 && number > 0 && cursor->at[0] == '0' &&
        isdigit((unsigned char)cursor->at[1]))
        report_warn(scanner->report,
                    arena_format(arena, "%s:%u: register: coil", cursor->file, cursor->line),
                    arena_format(arena,
                                 "%.*s is taken as the address on the wire, which counts from 0. "
                                 "For the PLC's %05lld write coil = %lld, or else coil = %lld",
                                 length, cursor->at, number, number - 1, number));
}

/* Where the number at the cursor ends, with any unit: 5s, 5 s, 50%. */
static const char *end_with_unit(const char *end)
{
    const char *unit = end + strspn(end, " ");
    size_t length = strcspn(unit, " \t\n;,})]#/=:\"");
    bool ends_value = !unit[length] || strchr(";,})]", unit[length + strspn(unit + length, " ")]);
    bool blank = isspace((unsigned char)*unit) || strncmp(unit, "\u00A0", 2) == 0;
    return length && ends_value && !blank && !strchr(DIGITS "+-.", *unit) ? unit + length : end;
}

static bool refuse_unit(struct scanner *scanner, const struct cursor *cursor, const char *end)
{
    char text[64];
    char advice[256] = "units are left out, and text goes in quotes";
    snprintf(text, sizeof text, "%.*s", (int)(end - cursor->at), cursor->at);
    advice_on_unit(scanner->key, text, advice, sizeof advice);
    return refuse(scanner, cursor, "%s is not a number; %s", text, advice);
}

static bool scan_number(struct scanner *scanner, struct cursor *cursor)
{
    const char *start = cursor->at;
    int length = (int)word_length(start);
    const char *end = start + length;
    bool in_list = strchr("([", scanner->brackets[scanner->depth].opening);
    if (!in_list && end[0] == ',' && isdigit((unsigned char)end[1]))
        return refuse(scanner, cursor,
                      "%.*s has a comma; write decimals with a point, and thousands with nothing",
                      length + 1 + (int)strspn(end + 1, DIGITS), start);

    if (end_with_unit(end) != end)
        return refuse_unit(scanner, cursor, end_with_unit(end));

    const char *digits = start + (*start == '-' || *start == '+');
    bool hex = strncasecmp(digits, "0x", 2) == 0;
    char *parsed;
    char plain[40];
    errno = 0;
    long long integer = strtoll(start, &parsed, hex ? 16 : 10);
    bool too_large = errno == ERANGE;
    if (parsed > start && parsed + strspn(parsed, "L") == end) {
        /* Hex stays hex, which tells an address from a PLC's number. */
        snprintf(plain, sizeof plain, hex && integer >= 0 ? "0x%llXL " : "%lldL ", integer);
        if (too_large && integer > 0) {
            /* libconfig holds the upper half of 64 bits only as hex, which then reads negative. */
            errno = 0;
            snprintf(plain, sizeof plain, "0x%llXL ", strtoull(start, NULL, hex ? 16 : 10));
            too_large = errno == ERANGE;
        }
        doubt_spelling(scanner, cursor, length, integer);
    } else {
        double number = strtod(start, &parsed);
        if (hex || parsed != end || isalpha((unsigned char)*digits))
            return refuse_unit(scanner, cursor, end);
        too_large = !isfinite(number);
        snprintf(plain, sizeof plain, "%.17e ", number);
    }
    if (too_large)
        return refuse(scanner, cursor, "the number %.*s is too large", length, start);
    emit(scanner, plain, strlen(plain));
    cursor->at = end;
    return true;
}

static bool scan_include(struct scanner *scanner, struct cursor *cursor)
{
    const char *name = cursor->at + strlen("@include");
    name += strspn(name, " \t");
    int length = *name == '"' ? (int)strcspn(++name, "\"\n") : 0;
    if (length == 0 || name[length] != '"')
        return refuse(scanner, cursor, "@include needs a file name in quotes");
    if (cursor->include_depth == INCLUDE_DEPTH_MAX)
        return refuse(scanner, cursor, "includes go more than %d deep; does a file include itself?",
                      INCLUDE_DEPTH_MAX);
    if (++scanner->includes > INCLUDES_MAX)
        return refuse(scanner, cursor, "more than %d includes", INCLUDES_MAX);

    int folder_length = *name == '/' ? 0 : (int)(basename(cursor->file) - cursor->file);
    struct cursor included = {
        .file = arena_format(&scanner->source->arena, "%.*s%.*s", folder_length, cursor->file,
                             length, name),
        .include_depth = cursor->include_depth + 1,
    };
    size_t size;
    char *bytes = file_read(AT_FDCWD, included.file, SOURCE_BYTES_MAX, &size);
    if (!bytes)
        return refuse(scanner, cursor, "cannot include %s: %s", included.file, strerror(errno));
    bool scanned = scan_file(scanner, &included, bytes, size);
    free(bytes);
    cursor->at = name + length + 1;
    begin_span(scanner, cursor);
    return scanned;
}

static char closing_of(char opening)
{
    return strchr("{}()[]", opening)[1];
}

static bool scan_punctuation(struct scanner *scanner, struct cursor *cursor)
{
    struct bracket *open = &scanner->brackets[scanner->depth];
    char mark = *cursor->at++;
    scanner->in_password &= mark == '=' || mark == ':';
    if (mark == ',') {
        emit(scanner, "", 0);
        scanner->comma_pending = true;
        return true;
    }
    if (strchr("{([", mark)) {
        if (scanner->depth == NESTING_MAX)
            return refuse(scanner, cursor, "brackets go more than %d deep", NESTING_MAX);
        scanner->brackets[++scanner->depth] = (struct bracket){mark, *cursor, 0};
    } else if (strchr("})]", mark)) {
        if (scanner->depth == 0)
            return refuse(scanner, cursor, "this %c closes nothing", mark);
        if (mark != closing_of(open->opening))
            return refuse(scanner, cursor, "found %c, but the %c of line %u needs its %c first",
                          mark, open->opening, open->place.line, closing_of(open->opening));
        scanner->depth--;
        scanner->comma_pending = false;
    } else if (mark != ';' && ++open->keys > KEYS_PER_GROUP_MAX) {
        return refuse(scanner, cursor, "more than %d keys in one group", KEYS_PER_GROUP_MAX);
    }
    /* An array would refuse [1, 2.5] for its mixed types; a list takes it. */
    if (mark == '[' || mark == ']')
        mark = mark == '[' ? '(' : ')';
    emit(scanner, &mark, 1);
    return true;
}

static bool scan_word(struct scanner *scanner, struct cursor *cursor)
{
    const char *word = cursor->at;
    size_t length = word_length(word);
    char next = word[length + strspn(word + length, " \t")];
    bool boolean = (length == 4 && strncasecmp(word, "true", length) == 0) ||
                   (length == 5 && strncasecmp(word, "false", length) == 0);
    if (strncasecmp(word, "T#", 2) == 0 && advice_time_unit(scanner->key))
        return refuse_unit(scanner, cursor, word + 2 + word_length(word + 2));
    if (!boolean && next && strchr(";,})]", next))
        return refuse(scanner, cursor,
                      "%.*s is neither a number, true nor false; text goes in "
                      "quotes: \"%.*s\"",
                      (int)length, word, (int)length, word);
    snprintf(scanner->key, sizeof scanner->key, "%.*s", (int)length, word);
    scanner->in_password |= length >= 8 && strncmp(word + length - 8, "password", 8) == 0;
    emit(scanner, word, length);
    cursor->at += length;
    return true;
}

static bool refuse_character(struct scanner *scanner, const struct cursor *cursor)
{
    static const char *const curly[] = {"\u201C", "\u201D", "\u201E", "\u2018", "\u2019",
                                        "\u00AB", "\u00BB", "\x93",   "\x94",   "'"};
    for (size_t i = 0; i < LENGTH(curly); i++) {
        if (at_text(cursor, curly[i]))
            return refuse(scanner, cursor,
                          "a typographic or single quote; text goes in straight quotes (\")");
    }
    unsigned char byte = (unsigned char)*cursor->at;
    if (isgraph(byte))
        return refuse(scanner, cursor, "unexpected %c; text goes in quotes, and comments after #",
                      byte);
    return refuse(scanner, cursor, "byte 0x%02X is not ASCII, so it belongs in quotes or a comment",
                  byte);
}

static bool scan_token(struct scanner *scanner, struct cursor *cursor)
{
    const char *at = cursor->at;
    unsigned char first = (unsigned char)*at;
    if (isspace(first)) {
        skip_to(scanner, cursor, at + strspn(at, " \t\n\f\v\r"));
    } else if (at_text(cursor, "\u00A0")) { /* no-break space, as pasted from a web page */
        skip_to(scanner, cursor, at + strlen("\u00A0"));
    } else if (first == '#' || at_text(cursor, "//")) {
        skip_to(scanner, cursor, strchrnul(at, '\n'));
    } else if (at_text(cursor, "/*")) {
        const char *end = strstr(at + 2, "*/");
        if (!end)
            return refuse(scanner, cursor, "this comment has no closing */");
        skip_to(scanner, cursor, end + 2);
    } else if (first == '"') {
        return scan_string(scanner, cursor);
    } else if (isalpha(first)) {
        return scan_word(scanner, cursor);
    } else if (strchr(DIGITS "+-.", first)) {
        return scan_number(scanner, cursor);
    } else if (strchr("{}()[],;=:", first)) {
        return scan_punctuation(scanner, cursor);
    } else if (at_text(cursor, "@include")) {
        return scan_include(scanner, cursor);
    } else {
        return refuse_character(scanner, cursor);
    }
    return true;
}

static bool scan_file(struct scanner *scanner, struct cursor *cursor, const char *bytes,
                      size_t size)
{
    cursor->line = 1;
    scanner->bytes_read += size;
    if (scanner->bytes_read > SOURCE_BYTES_MAX)
        return refuse(scanner, cursor, "the config is larger than %zu MiB", SOURCE_BYTES_MAX >> 20);

    struct error error;
    char *text = plain_text_from(bytes, size, &cursor->line, &error);
    if (!text)
        return refuse(scanner, cursor, "%s", error.text);

    bool good = true;
    cursor->line = 1;
    begin_span(scanner, cursor);
    for (cursor->at = text; good && *cursor->at;)
        good = scan_token(scanner, cursor);
    free(text);
    return good;
}

bool source_prepare(struct source *source, const char *name, const char *bytes, size_t size,
                    struct report *report)
{
    struct scanner scanner = {
        .source = source,
        .report = report,
        .output = must(open_memstream(&source->text, &source->length)),
        .output_line = 1,
        .brackets = {{.opening = '{'}},
    };
    struct cursor cursor = {.file = name};
    bool good = scan_file(&scanner, &cursor, bytes, size);
    if (fclose(scanner.output) != 0)
        must(NULL);

    const struct bracket *open = &scanner.brackets[scanner.depth];
    if (good && scanner.depth > 0)
        return refuse(&scanner, &open->place, "this %c has no closing %c", open->opening,
                      closing_of(open->opening));
    return good;
}

void source_release(struct source *source)
{
    free(source->text);
    free(source->origins.spans);
    arena_release(&source->arena);
}
