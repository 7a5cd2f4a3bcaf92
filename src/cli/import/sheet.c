#include "cli/import/sheet.h"

#include <csv.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include "base/library.h"

#define EACH_CSV(X) X(csv_init) X(csv_set_delim) X(csv_set_opts) X(csv_parse) X(csv_free)

static struct {
    EACH_CSV(LIBRARY_POINTER)
} libcsv;

struct reader {
    struct sheet *sheet;
    char *pool; /* where the next cell's text goes */
    const char *cells[SHEET_COLUMNS_MAX];
    const char *exact_cells[SHEET_COLUMNS_MAX];
    struct sheet_row row;
    bool in_row;
};

/* The length of the white space, control character or invisible mark that the text begins with. */
static size_t space_at(const char *text, size_t size)
{
    static const char *const wide[] = {"\u00A0", "\u202F", "\u2009", "\u200B", "\u3000", "\uFEFF"};
    if ((unsigned char)text[0] < 0x80)
        return text[0] <= ' ' || text[0] == 0x7F;
    for (size_t i = 0; i < LENGTH(wide); i++) {
        if (size >= strlen(wide[i]) && memcmp(text, wide[i], strlen(wide[i])) == 0)
            return strlen(wide[i]);
    }
    return 0;
}

/* Undoes the two ways of keeping a cell as text in a spreadsheet: '-5 and ="0001". */
static char *unguard(char *cell, size_t length)
{
    if (cell[0] == '\'') {
        char first = cell[1 + strspn(cell + 1, " ")];
        return first && (strchr("=+-@", first) || strchr("'0123456789", cell[1])) ? cell + 1 : cell;
    }
    if (length < 3 || strncmp(cell, "=\"", 2) != 0 || cell[length - 1] != '"')
        return cell;
    cell[length - 1] = '\0';
    return cell + 2;
}

static void keep_cell(struct reader *reader, char *cell, const char *text, size_t size)
{
    size_t at = reader->row.width;
    size_t length = strlen(cell);
    bool is_exact = length == size && (!size || memcmp(cell, text, size) == 0);
    reader->cells[at] = reader->exact_cells[at] = unguard(cell, length);
    reader->cells[at] += strspn(reader->cells[at], " ");
    if (!is_exact)
        reader->exact_cells[at] =
            unguard(arena_format(&reader->sheet->arena, "%.*s", (int)size, text), size);
}

static void take_cell(void *bytes, size_t size, void *context)
{
    struct reader *reader = context;
    const char *text = bytes;
    char *cell = reader->pool;
    size_t length = 0;
    for (size_t at = 0; at < size;) {
        size_t space = space_at(text + at, size - at);
        if (!space || length)
            cell[length++] = (char)(space ? ' ' : text[at]);
        at += space ? space : 1;
    }
    while (length && cell[length - 1] == ' ')
        length--;
    cell[length] = '\0';
    reader->pool += length + 1;
    if (reader->row.width < SHEET_COLUMNS_MAX)
        keep_cell(reader, cell, text, size);
    reader->row.width++;
    if (length)
        reader->row.count = reader->row.width;
}

static void take_row(int terminator, void *context)
{
    struct reader *reader = context;
    struct sheet *sheet = reader->sheet;
    struct sheet_row *row = &reader->row;
    reader->in_row = false;
    if (row->count == 0 || row->count > SHEET_COLUMNS_MAX)
        return;
    size_t size = row->count * sizeof *row->cells;
    row->cells = arena_copy(&sheet->arena, reader->cells, size);
    if (memcmp((const void *)reader->cells, (const void *)reader->exact_cells, size) != 0)
        row->exact_cells = arena_copy(&sheet->arena, reader->exact_cells, size);
    sheet->rows = grow(sheet->rows, sheet->count, sizeof *row);
    sheet->rows[sheet->count++] = *row;
}

/* Stops after `rows` rows. */
static bool split(struct sheet *sheet, const char *text, unsigned line, size_t rows,
                  struct error *error)
{
    struct reader reader = {.sheet = sheet,
                            .pool = arena_allocate(&sheet->arena, strlen(text) + 2, 1)};
    struct csv_parser parser;
    libcsv.csv_init(&parser, 0);
    libcsv.csv_set_delim(&parser, (unsigned char)sheet->separator);
    bool closed = true;
    for (; *text && closed && sheet->count < rows && reader.row.count <= SHEET_COLUMNS_MAX;
         line++) {
        size_t length = strcspn(text, "\n");
        /* An inch mark may stand in a cell, but a stray quote must not swallow the next rows. */
        libcsv.csv_set_opts(&parser, CSV_REPALL_NL | (reader.in_row ? CSV_STRICT : 0));
        if (!reader.in_row)
            reader.row = (struct sheet_row){.line = line};
        reader.in_row = true;
        closed = libcsv.csv_parse(&parser, text, length, take_cell, take_row, &reader) == length &&
                 libcsv.csv_parse(&parser, "\n", 1, take_cell, take_row, &reader) == 1;
        text += length + (text[length] == '\n');
    }
    libcsv.csv_free(&parser);
    if (reader.row.count > SHEET_COLUMNS_MAX)
        return fail(error, "line %u: more than %d columns, which is the limit", reader.row.line,
                    SHEET_COLUMNS_MAX);
    return !reader.in_row ||
           fail(error, "line %u: a quote opens a cell and is not closed", reader.row.line);
}

static char best_separator(const char *text, int (*merit)(const struct sheet_row *))
{
    char best = ',';
    int best_merit = 0;
    for (const char *separator = ",;\t|"; *separator; separator++) {
        struct sheet trial = {.separator = *separator};
        split(&trial, text, 1, SHEET_TRIAL_ROWS, &(struct error){""});
        for (size_t i = 0; i < trial.count; i++) {
            int found = merit(&trial.rows[i]);
            if (found > best_merit) {
                best = *separator;
                best_merit = found;
            }
        }
        sheet_release(&trial);
    }
    return best;
}

bool sheet_read(struct sheet *sheet, const char *text, int (*merit)(const struct sheet_row *),
                struct error *error)
{
    static const char *const symbols[] = {EACH_CSV(LIBRARY_SYMBOL)};
    static const struct library library = {"libcsv.so.3", "libcsv3", symbols, LENGTH(symbols)};
    if (!library_load(&library, &libcsv, error))
        return false;

    const char *hint = text + (text[0] == '"');
    bool is_named = strncasecmp(hint, "sep=", 4) == 0 && hint[4] && hint[4] != '\n';
    sheet->separator = (char)(is_named ? hint[4] : best_separator(text, merit));
    if (!split(sheet, is_named ? strchrnul(text, '\n') : text, 1, SHEET_ROWS_MAX + 1, error))
        return false;
    return sheet->count <= SHEET_ROWS_MAX ||
           fail(error, "more than %d rows, which is the limit", SHEET_ROWS_MAX);
}

void sheet_release(struct sheet *sheet)
{
    free(sheet->rows);
    arena_release(&sheet->arena);
}
