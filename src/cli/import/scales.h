/* What scales.c and factors.c share while they read the figures of a row. */
#pragma once

#include "cli/import/draft.h"

struct reading {
    struct draft *draft;
    struct sheet_entry *entry;
    char mark;
    bool has_fractions;                   /* among the scales, which shows that they multiply */
    bool shows_powers[SHEET_COLUMNS_MAX]; /* a column has a 0 or a -1 */
    bool has_overruled_flag[SHEET_COLUMNS_MAX];
    bool has_stopped;
    struct error *error;
};

/* Stops the import at a figure that either decimal mark would suit. */
bool reading_number(struct reading *reading, const char *text, double *number);
bool reading_quantity(struct reading *reading, const char *cell, double *number);

/* Leaves the number alone if the row has no such cell, and refuses the row if it is no number. */
void reading_figure(struct reading *reading, enum role role, double *number);
void reading_keep_as_comment(struct reading *reading, size_t column);

void factor_read(struct reading *reading);
