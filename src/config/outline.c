/*
 * The prepared text has no comments, and its brackets and quotes are balanced. In the outline, a
 * list that is left out holds two numbers: the offset and the line where its items begin.
 */
#include "config/outline.h"

#include <ctype.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "config/unquoted.h"

#define ITEM_KEY "item"

/* A stretch of the prepared text. */
struct extent {
    const char *end;
    unsigned lines;
    size_t values;
};

static const char *skip_string(const char *at)
{
    for (at++; *at != '"'; at++)
        at += at[0] == '\\' && (at[1] == '"' || at[1] == '\\');
    return at + 1;
}

/* Goes on to the end of the text, or to one of `stops` that is outside all brackets. */
static struct extent measure(const char *at, const char *stops)
{
    struct extent extent = {0};
    unsigned depth = 0;
    while (*(at += strcspn(at, "\"\n{}(),=:")) && (depth > 0 || !strchr(stops, *at))) {
        depth += *at == '{' || *at == '(';
        depth -= *at == '}' || *at == ')';
        extent.lines += *at == '\n';
        extent.values += *at == '(' || *at == ',' || *at == '=' || *at == ':';
        at = *at == '"' ? skip_string(at) : at + 1;
    }
    extent.end = at;
    return extent;
}

static bool is_key(const char *text, const char *key)
{
    return unquoted_key_length(text) == strlen(key) && strncmp(text, key, strlen(key)) == 0;
}

/* Whether a list is one of the two at the top of the config, or the `registers` of a unit. */
static bool is_left_out(const char *top_key, const char *key, unsigned depth)
{
    if (depth == 0)
        return is_key(key, "points") || is_key(key, "registers");
    return depth == 2 && is_key(top_key, "units") && is_key(key, "registers");
}

static void write_outline(FILE *output, const char *text)
{
    const char *top_key = "";
    const char *key = "";
    unsigned depth = 0;
    unsigned line = 1;
    for (const char *at = text, *end; *at; at = end) {
        size_t key_length = unquoted_key_length(at);
        end = *at == '"' ? skip_string(at) : at + (key_length ? key_length : 1);
        fwrite(at, 1, (size_t)(end - at), output);
        if (*at == '(' && is_left_out(top_key, key, depth)) {
            struct extent list = measure(end, ")");
            fprintf(output, "%td,%u", end - text, line);
            for (unsigned i = 0; i < list.lines; i++)
                fputc('\n', output);
            line += list.lines;
            end = list.end;
        }
        key = key_length ? at : strchr(" \n=:", *at) ? key : "";
        top_key = key_length && depth == 0 ? at : top_key;
        depth += *at == '{' || *at == '(';
        depth -= *at == '}' || *at == ')';
        line += *at == '\n';
    }
}

static const char *origin_of(const struct outline *outline, unsigned line)
{
    return origins_find(&outline->source->origins, line, &outline->report->arena);
}

static void report_syntax(struct outline *outline, const config_t *tree, unsigned lines_before)
{
    const char *cause = config_error_text(tree);
    const char *advice =
        strstr(cause, "duplicate")
            ? "a key may stand only once in its group"
            : "settings are `key = value;`, and list items have commas between them";
    report_add(outline->report, "%s: %s; %s",
               origin_of(outline, lines_before + (unsigned)config_error_line(tree)), cause, advice);
}

static bool parse_piece(struct outline *outline, config_t *tree, const char *text,
                        unsigned lines_before)
{
    if (measure(text, "").values > OUTLINE_VALUES_MAX)
        report_add(outline->report,
                   "%s: more than %d values in one point, one register, or the rest of the config",
                   origin_of(outline, lines_before + 1), OUTLINE_VALUES_MAX);
    else if (!config_read_string(tree, text))
        report_syntax(outline, tree, lines_before);
    else
        return true;
    outline->has_failed = true;
    return false;
}

bool outline_parse(struct outline *outline, const struct source *source, struct report *report)
{
    *outline = (struct outline){.source = source, .report = report};
    config_init(&outline->tree);
    config_init(&outline->item_tree);

    char *text;
    size_t length;
    FILE *output = xcheck(open_memstream(&text, &length));
    write_outline(output, source->text);
    if (fclose(output) != 0)
        xcheck(NULL);
    bool good = parse_piece(outline, &outline->tree, text, 0);
    free(text);
    return good;
}

void outline_release(struct outline *outline)
{
    config_destroy(&outline->tree);
    config_destroy(&outline->item_tree);
}

static struct item_place skip_blanks(const char *text, struct item_place place)
{
    for (; isspace((unsigned char)text[place.offset]); place.offset++)
        place.line += text[place.offset] == '\n';
    return place;
}

struct item_cursor outline_list(struct outline *outline, const struct section *owner,
                                const char *key)
{
    struct item_cursor cursor = {outline, section_child(owner, key), .index = 0};
    if (section_item_count(owner, key) == 0)
        return cursor;
    const char *text = outline->source->text;
    struct item_place first = skip_blanks(
        text, (struct item_place){(uint32_t)config_setting_get_int_elem(cursor.list.group, 0),
                                  (uint32_t)config_setting_get_int_elem(cursor.list.group, 1)});
    if (text[first.offset] != ')')
        cursor.next = first;
    return cursor;
}

bool outline_next(struct item_cursor *cursor, struct section *item)
{
    if (cursor->next.offset == 0)
        return false;
    const char *text = cursor->outline->source->text;
    cursor->place = cursor->next;
    struct extent extent = measure(text + cursor->place.offset, ",)");
    struct item_place after = {(uint32_t)(extent.end + 1 - text),
                               cursor->place.line + extent.lines};
    cursor->next = *extent.end == ',' ? skip_blanks(text, after) : (struct item_place){0};

    *item = outline_item(cursor->outline, &cursor->list, cursor->place);
    if (item->group)
        section_require_group(item, cursor->index);
    cursor->index++;
    return true;
}

static bool parse_item(struct outline *outline, struct item_place place)
{
    const char *start = outline->source->text + place.offset;
    size_t length = (size_t)(measure(start, ",)").end - start);
    char *text = xcalloc(1, sizeof ITEM_KEY "=" + length);
    memcpy(stpcpy(text, ITEM_KEY "="), start, length);
    config_destroy(&outline->item_tree);
    config_init(&outline->item_tree);
    bool good = parse_piece(outline, &outline->item_tree, text, place.line - 1);
    free(text);
    outline->item_offset = good ? place.offset : 0;
    return good;
}

struct section outline_item(struct outline *outline, const struct section *like,
                            struct item_place place)
{
    struct section item = *like;
    bool good = outline->item_offset == place.offset || parse_item(outline, place);
    item.group = good ? config_lookup(&outline->item_tree, ITEM_KEY) : NULL;
    item.lines_before = place.line - 1;
    return item;
}
