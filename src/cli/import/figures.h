/* Numbers with either decimal mark, and with marks between their thousands. */
#pragma once

#include "cli/import/wording.h"

enum {
    SHOWS_POINT = 1,
    SHOWS_COMMA = 2,
};

/* Which decimal marks the numbers in a cell prove. 1,000 proves none. */
int figure_evidence(const char *cell);

enum figure_result {
    FIGURE_READ,
    FIGURE_NONE,
    FIGURE_AMBIGUOUS,
};

/* `mark` settles only what could be read either way. It is '.', ',' or 0 for unknown. */
enum figure_result figure_read(const char *cell, char mark, double *number);

/* Without the dust of binary arithmetic, so that 1 / 0.00001 is 100000. */
double figure_tidy(double number);

/* "4" for a 4.0 or a 4,00E+00; anything else as it is. */
struct phrase figure_as_whole(const char *cell);
