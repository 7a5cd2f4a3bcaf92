/* CSV text to rows of trimmed cells, by libcsv. Empty rows are left out. */
#pragma once

#include "base/memory.h"

#define SHEET_MIB_MAX 16
#define SHEET_ROWS_MAX 100000
#define SHEET_COLUMNS_MAX 256

/* So many rows have the header among them, and tell the separator and what a column holds. */
#define SHEET_TRIAL_ROWS 200

struct sheet_row {
    unsigned line; /* where it begins */
    size_t count;  /* up to its last cell that is not empty */
    size_t width;  /* with the empty ones after that */
    const char **cells;
    const char **exact_cells; /* with their white space as it is; NULL if that is the same */
};

struct sheet {
    struct sheet_row *rows;
    size_t count;
    char separator;
    struct arena arena;
};

/*
 * Takes the separator that a "sep=" line names, or else the one that gives the row with the highest
 * `merit`. The sheet is to be released after a failure too.
 */
bool sheet_read(struct sheet *sheet, const char *text, int (*merit)(const struct sheet_row *),
                struct error *error);

static inline const char *sheet_cell(const struct sheet_row *row, size_t column)
{
    return column < row->count ? row->cells[column] : "";
}

static inline const char *sheet_exact_cell(const struct sheet_row *row, size_t column)
{
    return row->exact_cells && column < row->count ? row->exact_cells[column]
                                                   : sheet_cell(row, column);
}

void sheet_release(struct sheet *sheet);
