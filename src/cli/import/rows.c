/* Tells titles, headers, notes and signals apart, and makes an entry of each signal. */
#include <math.h>
#include <string.h>

#include "base/text.h"
#include "cli/import/draft.h"
#include "cli/import/spelling.h"

#define COMMENT_BYTES_MAX 1000

struct walk {
    struct draft *draft;
    const struct header *header;
    struct traits section;     /* what the last heading says; its tables are 0 if it names none */
    int ended_tables;          /* those of a section that a plain heading has ended */
    bool has_subsections;      /* a plain heading came before the section's first signal */
    struct sheet_entry *above; /* the last signal since a heading */
    bool has_even_rows;        /* most are as wide as the header */
};

static size_t filled_cells(const struct sheet_row *row)
{
    size_t filled = 0;
    for (size_t i = 0; i < row->count; i++)
        filled += row->cells[i][0] != '\0';
    return filled;
}

static struct phrase joined(const struct sheet_row *row)
{
    struct phrase prose = {""};
    for (size_t i = 0; i < row->count; i++) {
        if (row->cells[i][0])
            text_append(prose.text, PHRASE_SIZE, "%s%s", prose.text[0] ? " " : "", row->cells[i]);
    }
    return prose;
}

/* A few words in the place of a name or an address, and not a sentence. */
static bool is_heading(const struct header *header, const struct sheet_row *row)
{
    size_t at = row->count - 1;
    return header && filled_cells(row) == 1 &&
           (at == 0 || (at < header->count && header->columns[at].role != ROLE_COMMENT)) &&
           !says(row->cells[at], "^(#|//|[[(*])|[:=] ?[^ =]|\\.$|^(page|seite|(sub)?total)\\b");
}

static void follow_sections(struct walk *walk, const struct sheet_row *row, struct phrase prose)
{
    struct traits said = {.tables = vocabulary_tables_in(prose.text)};
    strike(&prose, "^[-0-9.)*=# ]+");
    if (!walk->header || walk->header->first[ROLE_ADDRESS] == UNSET)
        vocabulary_signal_in(prose.text, &said);
    if (says(prose.text, "^(notes?|remarks?|see|hinweis)\\b"))
        return;
    if (said.tables || said.direction) {
        walk->section = said;
        walk->ended_tables = 0;
        walk->has_subsections = false;
    } else if (!is_heading(walk->header, row)) {
        return;
    } else if (!walk->above) {
        walk->has_subsections = true;
    } else if (!walk->has_subsections && (walk->section.tables || walk->section.direction)) {
        walk->ended_tables = walk->section.tables;
        walk->section = (struct traits){0};
        draft_note(walk->draft, row->line, "this heading ends the section above it");
    }
    walk->above = NULL;
}

static void take_prose(struct walk *walk, const struct sheet_row *row, const char *what)
{
    struct draft *draft = walk->draft;
    struct phrase prose = joined(row);
    int order = vocabulary_order_in(prose.text);
    int base = vocabulary_base_in(prose.text);
    follow_sections(walk, row, prose);
    draft->stated_order = order != UNSET ? order : draft->stated_order;
    draft->stated_base = base != UNSET ? base : draft->stated_base;
    draft_note(draft, row->line, "taken as %s: \"%.80s\"", what, prose.text);
}

static bool tells_kind(const struct header *header, const struct sheet_row *row)
{
    for (size_t i = 0; i < header->count; i++) {
        enum role role = header->columns[i].role;
        const char *cell = sheet_cell(row, i);
        if ((role == ROLE_DIRECTION && vocabulary_direction(cell, &NO_TRAITS)) ||
            (role == ROLE_OPERAND && vocabulary_operand(cell, &NO_TRAITS)))
            return true;
        if ((role == ROLE_TYPE || role == ROLE_KIND || role == ROLE_TABLE) && cell[0] &&
            !says(cell, "^(r/w|hex|bit)$") && vocabulary_any(cell, &NO_TRAITS))
            return true;
    }
    return false;
}

static bool has_address(const struct header *header, const struct sheet_row *row)
{
    struct spelling spelling;
    for (size_t i = 0; i < header->count; i++) {
        if (header->columns[i].role == ROLE_ADDRESS &&
            spelling_read(sheet_cell(row, i), RADIX_DECIMAL, &spelling))
            return true;
    }
    return false;
}

static bool is_row_of_units(const struct sheet_row *row)
{
    for (size_t i = 0; i < row->count; i++) {
        if (!is_blank(row->cells[i]) && !says(row->cells[i], "^[[(].*[])]$"))
            return false;
    }
    return true;
}

static bool is_note(const struct header *header, const struct sheet_row *row)
{
    size_t first = 0;
    while (!row->cells[first][0])
        first++;
    const char *opening = row->cells[first];
    if (header->is_own_map)
        return filled_cells(row) == 1;
    if (first == 0 && says(opening, "^(#([^a-z0-9]|$)|//)"))
        return true;
    if (has_address(header, row) || tells_kind(header, row))
        return false;
    return filled_cells(row) == 1 || is_row_of_units(row) ||
           (filled_cells(row) == 2 && vocabulary_tables_in(opening)) ||
           says(opening, "^(notes?|(sub|grand )?total|sum|summe|legend|page|source)$|:$");
}

static bool is_mostly_headings(const struct sheet_row *row)
{
    return 3 * (size_t)header_merit(row) > 2 * filled_cells(row);
}

static bool is_new_header(const struct header *header, const struct sheet_row *row)
{
    return !has_address(header, row) && !tells_kind(header, row) && is_mostly_headings(row);
}

static bool stands_over_address(const struct sheet *sheet, size_t at)
{
    struct spelling spelling;
    for (size_t i = 0; at + 1 < sheet->count && i < sheet->rows[at].count; i++) {
        if (says(sheet->rows[at].cells[i], "^(address|register|coil)$") &&
            spelling_read(sheet_cell(&sheet->rows[at + 1], i), RADIX_DECIMAL, &spelling))
            return true;
    }
    return false;
}

/* A title may have two cells that look like headings, and a later section may have more. */
static size_t find_header(const struct sheet *sheet)
{
    size_t end = sheet->count < SHEET_TRIAL_ROWS ? sheet->count : SHEET_TRIAL_ROWS;
    int best = 1;
    for (size_t i = 0; i < end; i++) {
        int merit = header_merit(&sheet->rows[i]);
        best = merit > best ? merit : best;
    }
    for (size_t i = 0; i < end; i++) {
        int merit = header_merit(&sheet->rows[i]);
        if (merit == best || (merit >= 3 && 2 * merit > best) ||
            (merit && stands_over_address(sheet, i)))
            return i;
    }
    return sheet->count;
}

static void note_unused_columns(struct draft *draft, const struct header *header)
{
    char unused[400] = "";
    for (size_t i = 0; i < header->count; i++) {
        if (header->columns[i].role == ROLE_UNKNOWN && header->columns[i].heading[0])
            text_append(unused, sizeof unused, "%s\"%.40s\"", unused[0] ? ", " : "",
                        header->columns[i].heading);
    }
    if (unused[0] && !header->is_own_map)
        draft_note(draft, header->row->line, "columns that are not used: %s", unused);
}

static bool take_header(struct walk *walk, size_t at, struct error *error)
{
    struct draft *draft = walk->draft;
    const struct sheet_row *rows = &draft->sheet.rows[at];
    size_t count = 1;
    size_t even = 0;
    for (; at + count < draft->sheet.count && count < SHEET_TRIAL_ROWS; count++) {
        if (count > 1 && is_mostly_headings(&rows[count]))
            break;
        even += rows[count].width == rows->width;
    }
    struct header *header = arena_allocate(&draft->arena, 1, sizeof *header);
    if (!header_read(header, rows, count, &draft->arena, error))
        return false;
    if (walk->header)
        draft_note(draft, rows->line, "taken as another header");
    note_unused_columns(draft, header);
    walk->header = header;
    walk->has_even_rows = 2 * even >= count - 1;
    return true;
}

/* A separator that is not in quotes moves the rest of the row under the wrong headings. */
static bool has_slipped(const struct walk *walk, const struct sheet_row *row)
{
    size_t width = walk->header->row->width;
    if (row->count > width)
        return true;
    if (row->width <= width || !walk->has_even_rows || walk->draft->sheet.separator != ',')
        return false;
    for (size_t i = 1; i < row->count && i <= walk->header->count; i++) {
        enum role role = walk->header->columns[i - 1].role;
        if (role >= ROLE_SCALE && role <= ROLE_FAILSAFE && row->cells[i - 1][0] &&
            says(row->cells[i], "^[0-9]+$") && !strchr(row->cells[i - 1], '.'))
            return true;
    }
    return false;
}

/* A row such as "1, Auto" under a register: a value and its meaning, with no name or address. */
static bool is_enumeration(const struct walk *walk, const struct sheet_row *row)
{
    const struct header *header = walk->header;
    bool has_names = header->first[ROLE_NAME] != UNSET || header->first[ROLE_LABEL] != UNSET;
    if (walk->above->header != header || header->is_own_map ||
        header->first[ROLE_ADDRESS] == UNSET || row->count > header->count)
        return false;
    for (size_t i = 0; i < row->count; i++) {
        enum role role = header->columns[i].role;
        if (row->cells[i][0] && role != ROLE_DESCRIPTION && role != ROLE_COMMENT &&
            role != ROLE_DEFAULT && role != ROLE_RANGE && role != ROLE_UNKNOWN)
            return false;
    }
    return says(joined(row).text, "^(-?[0-9]+|0x[0-9a-f]+) ?[=:] ?[^ ]") ||
           (has_names && says(joined(row).text, "^(-?[0-9]+|0x[0-9a-f]+) [^ ]"));
}

static void take_enumeration(struct draft *draft, struct sheet_entry *above,
                             const struct sheet_row *row)
{
    const char *text = arena_format(&draft->arena, "%s", joined(row).text);
    if (!above->comment || strlen(above->comment) < COMMENT_BYTES_MAX)
        entry_add_comment(draft, above, text);
    draft_note(draft, row->line, "taken as a value of line %u: \"%.80s\"", above->row->line, text);
}

static void take_signal(struct walk *walk, const struct sheet_row *row)
{
    struct draft *draft = walk->draft;
    struct sheet_entry *entry = &draft->entries[draft->count++];
    *entry = (struct sheet_entry){
        .row = row,
        .header = walk->header,
        .traits = NO_TRAITS,
        .section_tables = walk->section.tables,
        .ended_tables = walk->ended_tables,
        .placed_by = UNSET,
        .slave = draft->count > 1 ? entry[-1].slave : UNSET,
        .table = UNSET,
        .address = UNSET,
        .factor = 1,
        .name = "",
        .unit = "",
        .min = NAN,
        .max = NAN,
        .raw_min = NAN,
        .raw_max = NAN,
        .initial = NAN,
    };
    entry->has_unknown_place = has_slipped(walk, row);
    if (entry->has_unknown_place)
        entry_refuse(draft, entry,
                     "it has %zu cells under %zu headings; a cell that holds the separator needs "
                     "quotes",
                     row->width, walk->header->row->width);
    else if (walk->header->is_own_map)
        own_map_read(draft, entry);
    else
        cells_read(draft, entry, walk->above, &walk->section);
    walk->above = entry;
}

bool rows_read(struct draft *draft, struct error *error)
{
    const struct sheet *sheet = &draft->sheet;
    struct walk walk = {.draft = draft};
    if (sheet->count == 0)
        return fail(error, "the file is empty");
    size_t first = find_header(sheet);
    if (first == sheet->count)
        return fail(error, "no header was found; a row above the signals must name the columns, "
                           "such as Name, Address, Type");

    draft->entries = allocate(sheet->count, sizeof *draft->entries);
    for (size_t at = 0; at < first; at++)
        take_prose(&walk, &sheet->rows[at], "a title");
    if (!take_header(&walk, first, error))
        return false;
    for (size_t at = first + walk.header->height; at < sheet->count; at++) {
        const struct sheet_row *row = &sheet->rows[at];
        if (walk.above && is_enumeration(&walk, row))
            take_enumeration(draft, walk.above, row);
        else if (is_note(walk.header, row))
            take_prose(&walk, row, "a heading or a remark");
        else if (!is_new_header(walk.header, row))
            take_signal(&walk, row);
        else if (take_header(&walk, at, error))
            at += walk.header->height - 1;
        else
            return false;
    }
    return draft->count ||
           fail(error, "line %u: no signal stands under the header", sheet->rows[first].line);
}
