#include "cli/import/draft.h"

#include <math.h>
#include <stdarg.h>
#include <stdlib.h>
#include <string.h>

#include "base/text.h"

/* No usual signal goes beyond 24 V or 24 mA. */
#define SIGNAL_MAX 24

static __attribute__((format(printf, 4, 0))) void
add_remark(struct draft *draft, unsigned line, bool is_refusal, const char *format, va_list values)
{
    char text[800];
    vsnprintf(text, sizeof text, format, values);
    draft->remarks = grow(draft->remarks, draft->remark_count, sizeof *draft->remarks);
    draft->remarks[draft->remark_count++] =
        (struct remark){line, is_refusal, arena_format(&draft->arena, "%s", text)};
    draft->refusals += is_refusal;
}

void draft_note(struct draft *draft, unsigned line, const char *format, ...)
{
    va_list values;
    va_start(values, format);
    add_remark(draft, line, false, format, values);
    va_end(values);
}

bool entry_refuse(struct draft *draft, struct sheet_entry *entry, const char *format, ...)
{
    va_list values;
    va_start(values, format);
    if (entry->state != ENTRY_REFUSED)
        add_remark(draft, entry->row->line, true, format, values);
    va_end(values);
    entry->state = ENTRY_REFUSED;
    return false;
}

bool entry_refuse_cell(struct draft *draft, struct sheet_entry *entry, size_t column,
                       const char *cause)
{
    return entry_refuse(draft, entry, "%.60s \"%.60s\" %s", entry->header->columns[column].heading,
                        sheet_cell(entry->row, column), cause);
}

int entry_column(const struct sheet_entry *entry, enum role role)
{
    const struct header *header = entry->header;
    for (int i = header->first[role]; i != UNSET && (size_t)i < header->count; i++) {
        if (header->columns[i].role == role && !is_blank(sheet_cell(entry->row, (size_t)i)))
            return i;
    }
    return UNSET;
}

const char *entry_cell(const struct sheet_entry *entry, enum role role)
{
    int column = entry_column(entry, role);
    return column == UNSET ? "" : sheet_cell(entry->row, (size_t)column);
}

bool entry_has_counts(const struct sheet_entry *entry)
{
    return fmax(entry->raw_min, entry->raw_max) > SIGNAL_MAX;
}

void entry_add_comment(struct draft *draft, struct sheet_entry *entry, const char *text)
{
    if (text[0])
        entry->comment =
            entry->comment ? arena_format(&draft->arena, "%s; %s", entry->comment, text) : text;
}

const char *draft_quote(struct draft *draft, const char *text)
{
    char *quoted = arena_allocate(&draft->arena, 2 * strlen(text) + 3, 1);
    char *end = quoted;
    *end++ = '"';
    for (; *text; text++) {
        if (strchr("\"\\", *text))
            *end++ = '\\';
        *end++ = *text;
    }
    *end = '"';
    text_make_printable(quoted);
    return quoted;
}

const char *draft_number(struct draft *draft, double number)
{
    number = number == 0 ? 0 : number; /* not -0 */
    return arena_format(&draft->arena, "%.*g", text_exact_digits(number), number);
}

void draft_release(struct draft *draft)
{
    free(draft->entries);
    free(draft->remarks);
    sheet_release(&draft->sheet);
    arena_release(&draft->arena);
}
