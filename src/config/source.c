#include "config/source.h"

#include <ctype.h>
#include <errno.h>
#include <fcntl.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "config/plain_text.h"
#include "config/unquoted.h"
#include "model/literal.h"
#include "util/file.h"
#include "util/str.h"

#define NESTING_MAX 16
#define INCLUDE_DEPTH_MAX 8
#define INCLUDES_MAX 256
/* libconfig compares each new key with all that came before it in the group. */
#define KEYS_PER_GROUP_MAX 128

/* A position in one file. */
struct cursor {
    const char *file;
    const char *at;
    unsigned line;
    unsigned include_depth;
};

struct bracket {
    char opening;
    struct cursor position;
    unsigned keys;
};

enum expectation {
    EXPECT_KEY,
    EXPECT_EQUALS,
    EXPECT_VALUE,
    EXPECT_SEPARATOR, /* optional between the settings of a group */
};

struct scanner {
    struct source *source;
    struct report *report;
    FILE *output;
    unsigned output_line;
    size_t bytes_read;
    unsigned includes;
    bool comma_pending; /* held back until it is known not to be a trailing one */
    bool in_password;   /* no message may then quote the text */
    bool after_string;  /* libconfig joins adjacent strings */
    enum expectation expected;
    char key[32]; /* the last key, for messages */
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

/* Passes over white space or a comment, and keeps just its line ends. */
static void skip_to(struct scanner *scanner, struct cursor *cursor, const char *end)
{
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

static bool is_in_list(const struct scanner *scanner)
{
    return scanner->brackets[scanner->depth].opening != '{';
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

/*
 * Whether libconfig must get the value as { verbatim = "..."; }; see model/literal.h. Only the
 * spelling tells 00001 from 1, and bit 10 in 40001.10 from bit 1 in 40001.1.
 */
static bool must_stay_verbatim(const char *text, struct literal literal)
{
    const char *point = strchr(text, '.');
    bool ends_in_zero =
        point && str_is_digits(point + 1) && strlen(point) > 2 && point[strlen(point) - 1] == '0';
    return literal.kind == LITERAL_NONE || literal_is_above_int64(literal) ||
           literal_is_padded(text) || ends_in_zero;
}

static void emit_value(struct scanner *scanner, const char *text, struct literal literal)
{
    FILE *output = scanner->output;
    emit(scanner, "", 0);
    if (unquoted_is_boolean(text, strlen(text))) {
        fprintf(output, "%s ", text);
    } else if (must_stay_verbatim(text, literal)) {
        fputs("{ " VERBATIM_KEY " = \"", output);
        for (; *text; text++)
            fprintf(output, "%s%c", *text == '\\' ? "\\" : "", *text);
        fputs("\"; }", output);
    } else if (literal.kind == LITERAL_REAL) {
        fprintf(output, "%.17e ", literal.number);
    } else {
        /* Hex stays hex, which tells an address from a PLC's number. */
        fprintf(output, literal.is_hex && literal.number >= 0 ? "0x%llXL " : "%lldL ",
                (long long)literal.bits);
    }
}

/* Scans a value with no quotes or brackets. The key's table decides later whether it suits. */
static bool scan_value(struct scanner *scanner, struct cursor *cursor)
{
    size_t length = unquoted_value_length(cursor->at, is_in_list(scanner));
    char *text = xcheck(strndup(cursor->at, length));
    struct literal literal = literal_parse(text);
    bool good = true;
    if (literal.kind == LITERAL_TOO_LARGE)
        good = refuse(scanner, cursor, "the number %s is too large", text);
    else if (literal.kind == LITERAL_NONE && scanner->in_password)
        good = refuse(scanner, cursor, "text goes in quotes");
    else
        emit_value(scanner, text, literal);
    free(text);
    cursor->at += length;
    return good;
}

static bool scan_key(struct scanner *scanner, struct cursor *cursor)
{
    const char *key = cursor->at;
    size_t length = unquoted_key_length(key);
    snprintf(scanner->key, sizeof scanner->key, "%.*s", (int)length, key);
    scanner->in_password |= length >= 8 && strncmp(key + length - 8, "password", 8) == 0;
    scanner->expected = EXPECT_EQUALS;
    emit(scanner, key, length);
    cursor->at += length;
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

    int dir_length = *name == '/' ? 0 : (int)(basename(cursor->file) - cursor->file);
    struct cursor included = {
        .file = arena_format(&scanner->source->arena, "%.*s%.*s", dir_length, cursor->file, length,
                             name),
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
    char symbol = *cursor->at++;
    bool is_equals = symbol == '=' || symbol == ':';
    scanner->in_password &= is_equals;
    if (strchr("})]", symbol))
        scanner->expected = EXPECT_SEPARATOR;
    else if (symbol == ',' || symbol == ';')
        scanner->expected = is_in_list(scanner) ? EXPECT_VALUE : EXPECT_KEY;
    else
        scanner->expected = symbol == '{' ? EXPECT_KEY : EXPECT_VALUE;
    if (symbol == ',') {
        emit(scanner, "", 0);
        scanner->comma_pending = true;
        return true;
    }
    if (strchr("{([", symbol)) {
        if (scanner->depth == NESTING_MAX)
            return refuse(scanner, cursor, "brackets go more than %d deep", NESTING_MAX);
        scanner->brackets[++scanner->depth] = (struct bracket){symbol, *cursor, 0};
    } else if (strchr("})]", symbol)) {
        if (scanner->depth == 0)
            return refuse(scanner, cursor, "this %c closes nothing", symbol);
        if (symbol != closing_of(open->opening))
            return refuse(scanner, cursor, "found %c, but the %c of line %u needs its %c first",
                          symbol, open->opening, open->position.line, closing_of(open->opening));
        scanner->depth--;
        scanner->comma_pending = false;
    } else if (is_equals && ++open->keys > KEYS_PER_GROUP_MAX) {
        return refuse(scanner, cursor, "more than %d keys in one group", KEYS_PER_GROUP_MAX);
    }
    /* An array would refuse [1, 2.5] for its mixed types; a list takes it. */
    if (symbol == '[' || symbol == ']')
        symbol = symbol == '[' ? '(' : ')';
    emit(scanner, &symbol, 1);
    return true;
}

static bool is_typographic_quote(const struct cursor *cursor)
{
    static const char *const quotes[] = {"\u201C", "\u201D", "\u201E", "\u2018",
                                         "\u2019", "\u00AB", "\u00BB", "'"};
    bool found = false;
    for (size_t i = 0; i < LENGTH(quotes); i++)
        found |= at_text(cursor, quotes[i]);
    return found;
}

/* The message for a token that is wrong wherever it stands, or NULL. */
static const char *token_error(const struct cursor *cursor)
{
    if (at_text(cursor, "(*"))
        return "a comment goes between /* and */, or after #";
    if (at_text(cursor, ":=") || at_text(cursor, "==") || at_text(cursor, "=>"))
        return "a key and its value have just = between them";
    if (is_typographic_quote(cursor))
        return "a typographic or single quote; text goes in straight quotes (\"), and a comment "
               "after #";
    return NULL;
}

static const char *list_error(const struct scanner *scanner, const char *at)
{
    if (*at == ';')
        return "the items of a list have commas between them, and no ;";
    if (unquoted_is_setting(at, false) || *at == '=' || *at == ':')
        return "a list has no keys; put { } around the settings of each item";
    if (scanner->expected == EXPECT_SEPARATOR && !strchr(",})]", *at))
        return "a comma is missing between this item of the list and the one before it";
    return NULL;
}

static const char *key_error(const struct scanner *scanner, const char *at)
{
    if (*at == '{')
        return "this { has no key; several groups go in a list: ( { ... }, { ... } )";
    if (*at == '"')
        return scanner->after_string ? NULL : "a key has no quotes, and is followed by =";
    if (!isascii(*at))
        return "a character that is not ASCII belongs in quotes or a comment";
    if (!isalpha((unsigned char)*at) && !strchr(",;})]", *at))
        return "expected a key; settings are `key = value;`, and a comment goes after #";
    return NULL;
}

/* Refuses what libconfig would only call a "syntax error", or would silently join. */
static bool check_token(struct scanner *scanner, const struct cursor *cursor)
{
    const char *at = cursor->at;
    const char *error = token_error(cursor);
    if (!error && is_in_list(scanner))
        error = list_error(scanner, at);
    else if (!error && (scanner->expected == EXPECT_KEY || scanner->expected == EXPECT_SEPARATOR))
        error = key_error(scanner, at);
    if (error)
        return refuse(scanner, cursor, "%s", error);
    if (scanner->expected == EXPECT_EQUALS && *at != '=' && *at != ':')
        return refuse(scanner, cursor,
                      "= is missing after %s; or if that is a comment, # before it", scanner->key);
    if (scanner->expected == EXPECT_VALUE && !is_in_list(scanner) &&
        (strchr(",;})]=:", *at) || unquoted_is_setting(at, false)))
        return refuse(scanner, cursor, "%s has no value", scanner->key);
    return true;
}

static bool scan_syntax(struct scanner *scanner, struct cursor *cursor)
{
    if (!check_token(scanner, cursor))
        return false;
    bool is_value = scanner->expected == EXPECT_VALUE;
    scanner->after_string = *cursor->at == '"';
    if (strchr("{}()[],;=:", *cursor->at))
        return scan_punctuation(scanner, cursor);
    scanner->expected = EXPECT_SEPARATOR;
    return (scanner->after_string ? scan_string
            : is_value            ? scan_value
                                  : scan_key)(scanner, cursor);
}

/* The message quotes nothing, so it may be shown for a password too. */
static bool check_utf8(struct scanner *scanner, const struct cursor *cursor, const char *start,
                       const char *end)
{
    for (size_t length; start < end; start += length) {
        length = str_utf8_length(start);
        if (length == 0) {
            report_add(scanner->report,
                       "%s:%u: this line is not UTF-8, but perhaps Latin-1; save the file as UTF-8",
                       cursor->file, cursor->line);
            return false;
        }
    }
    return true;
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
    } else if (at_text(cursor, "@include")) {
        return scan_include(scanner, cursor);
    } else {
        /* The first character is checked early, or it would be reported as a syntax error. */
        return check_utf8(scanner, cursor, at, at + 1) && scan_syntax(scanner, cursor) &&
               check_utf8(scanner, cursor, at, cursor->at);
    }
    return true;
}

static bool scan_file(struct scanner *scanner, struct cursor *cursor, const char *bytes,
                      size_t size)
{
    cursor->line = 1;
    scanner->bytes_read += size;
    if (scanner->bytes_read > scanner->source->bytes_max)
        return refuse(scanner, cursor, "the config is larger than %zu MiB",
                      scanner->source->bytes_max >> 20);

    char *text = plain_text_from(bytes, size, &cursor->line);
    if (!text)
        return refuse(
            scanner, cursor,
            "the file has a NUL byte, so it is UTF-16 or no text at all; save it as UTF-8");

    bool good = true;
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
        .output = xcheck(open_memstream(&source->text, &source->length)),
        .output_line = 1,
        .brackets = {{.opening = '{'}},
    };
    struct cursor cursor = {.file = name};
    bool good = scan_file(&scanner, &cursor, bytes, size);
    if (fclose(scanner.output) != 0)
        xcheck(NULL);

    const struct bracket *open = &scanner.brackets[scanner.depth];
    if (good && scanner.depth > 0)
        good = refuse(&scanner, &open->position, "this %c has no closing %c", open->opening,
                      closing_of(open->opening));
    if (!good)
        source_release(source);
    return good;
}

void source_release(struct source *source)
{
    free(source->text);
    free(source->origins.spans);
    arena_release(&source->arena);
}
