#include "cli/import/figures.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "base/text.h"

#define EITHER_WAY "^[-+]?[1-9][0-9]{0,2}[.,][0-9]{3}$"
#define WITH_POINT "^[-+]?([0-9]*|[1-9][0-9]{0,2}([,' ][0-9]{3})+)(\\.[0-9]*)?(e[-+]?[0-9]+)?$"
#define WITH_COMMA "^[-+]?([0-9]*|[1-9][0-9]{0,2}([.' ][0-9]{3})+)(,[0-9]*)?(e[-+]?[0-9]+)?$"

int figure_evidence(const char *cell)
{
    struct parts parts;
    if (!strpbrk(cell, ".,") || !dissect(cell, "[0-9]+([.,][0-9]+)+", &parts))
        return 0;
    bool point = says(parts.at[0], WITH_POINT);
    return point == says(parts.at[0], WITH_COMMA) ? 0 : point ? SHOWS_POINT : SHOWS_COMMA;
}

/* Typesetters and accountants have their own: −5, (5) and 5-. */
static struct phrase with_plain_minus(const char *cell)
{
    struct phrase figure = {""};
    struct parts parts;
    if (dissect(cell, "^(−|–)([0-9].*)$|^\\(([0-9].*)\\)$|^([0-9].*)-$", &parts))
        text_append(figure.text, PHRASE_SIZE, "-%s%s%s", parts.at[2], parts.at[3], parts.at[4]);
    else
        text_append(figure.text, PHRASE_SIZE, "%s", cell);
    return figure;
}

enum figure_result figure_read(const char *cell, char mark, double *number)
{
    struct phrase figure = with_plain_minus(cell);
    if (says(cell, "^([0-9]+|0x[0-9a-f]+)$"))
        return text_to_number(cell, number) ? FIGURE_READ : FIGURE_NONE;
    if (!says(figure.text, EITHER_WAY))
        mark = (char)(says(figure.text, WITH_POINT) ? '.' : ',');
    if (!mark)
        return FIGURE_AMBIGUOUS;
    if (mark == ',' && !says(figure.text, WITH_COMMA))
        return FIGURE_NONE;

    char *end = figure.text;
    for (const char *at = figure.text; *at; at++) {
        if (*at == mark || !strchr(".,' ", *at))
            *end++ = (char)(*at == mark ? '.' : *at);
    }
    *end = '\0';
    return text_to_number(figure.text, number) ? FIGURE_READ : FIGURE_NONE;
}

double figure_tidy(double number)
{
    char text[32];
    snprintf(text, sizeof text, "%.15g", number);
    return strtod(text, NULL);
}

struct phrase figure_as_whole(const char *cell)
{
    struct phrase whole = {""};
    struct parts parts;
    double number;
    bool is_dressed = cell[0] >= '0' && cell[0] <= '9' && strpbrk(cell, ".,+") &&
                      dissect(cell, "^[0-9]+[.,]00?$|^[0-9][.,]?([0-9]*)e\\+([0-9]+)$", &parts);
    /* 4.00E+04 has lost its last digits. */
    if (is_dressed && strlen(parts.at[1]) >= strtoul(parts.at[2], NULL, 10) &&
        figure_read(cell, 0, &number) == FIGURE_READ && number == floor(number))
        text_append(whole.text, PHRASE_SIZE, "%.0f", number);
    else
        text_append(whole.text, PHRASE_SIZE, "%s", cell);
    return whole;
}
