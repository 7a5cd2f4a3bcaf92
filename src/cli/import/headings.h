/* What each column of a sheet is for, by its heading and by what stands under it. */
#pragma once

#include "cli/import/sheet.h"
#include "cli/import/wording.h"

#define ADDRESS_COLUMNS_MAX 4

#define ADDRESS_WORD "(add?r(ess?e?|esses)?|adres|direccion|indirizzo|endereco)"
#define DIRECTION_WORD "^(i ?o|e a|e s|in out|input output|dir|direction|richtung)( type)?$"

enum role {
    ROLE_UNKNOWN,
    ROLE_IGNORED,
    ROLE_NAME, /* these three name a point, in this order of choice */
    ROLE_LABEL,
    ROLE_DESCRIPTION,
    ROLE_COMMENT,
    ROLE_OPERAND, /* a PLC's own address, such as %Q0.1 */
    ROLE_ADDRESS,
    ROLE_LAST_ADDRESS,
    ROLE_SERIAL_NUMBER, /* "No.", which may turn out to hold addresses */
    ROLE_SLAVE,
    ROLE_TYPE,
    ROLE_TABLE,
    ROLE_FUNCTION,
    ROLE_KIND,      /* "Mode" and the like, whose cells count where they are understood */
    ROLE_DIRECTION, /* I or O */
    ROLE_TICK,      /* one of several such as DI, DO and AI */
    ROLE_ACCESS,
    ROLE_WRITABLE,
    ROLE_READ_ONLY,
    ROLE_SIGNED,
    ROLE_ORDER,
    ROLE_WORD_ORDER,
    ROLE_SIZE,
    ROLE_BIT,
    ROLE_FIELD,
    ROLE_UNIT,
    ROLE_SCALE, /* from here to ROLE_FAILSAFE, cells hold figures */
    ROLE_STEP,  /* a resolution: the scale of a whole number, but not of a float */
    ROLE_DECIMALS,
    ROLE_FIXED_POINT, /* FIX2, for two decimals */
    ROLE_OFFSET,
    ROLE_MIN,
    ROLE_MAX,
    ROLE_RANGE,
    ROLE_RAW_MIN,
    ROLE_RAW_MAX,
    ROLE_RAW_RANGE,
    ROLE_DEFAULT,
    ROLE_FREQUENCY,
    ROLE_FAILSAFE,
    ROLE_ON_FAULT,
    ROLE_ADAPTER,
    ROLE_DEVICE,
    ROLE_CHANNEL,
    ROLE_ACTIVE_LOW,
    ROLE_POLL,
    ROLE_COUNT,
};

struct column {
    enum role role;
    const char *heading;
    const char *words; /* the heading, folded */
};

struct header {
    const struct sheet_row *row;
    size_t height; /* 2 with a row such as "Hex, Dec" under it */
    struct column *columns;
    size_t count;
    int first[ROLE_COUNT]; /* the first column of each role, or UNSET */
    bool is_own_map;       /* as `rtuio map` writes it */
};

/* By the heading alone. */
enum role heading_role(const char *heading);

/* How many of the cells are known headings; 0 if the row is no header. */
int header_merit(const struct sheet_row *row);

/* `rows` are the header and those under it. Fails where a column could be misread. */
bool header_read(struct header *header, const struct sheet_row *rows, size_t count,
                 struct arena *arena, struct error *error);
