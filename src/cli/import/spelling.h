/* How an address is written, before anyone knows what it counts from. */
#pragma once

#include <stdbool.h>

enum radix {
    RADIX_DECIMAL,   /* unless it is marked, as 0x1A and 1Ah are */
    RADIX_HEX,       /* marked or not */
    RADIX_BY_PREFIX, /* among 4x0001 and the like, 0x0001 is a coil */
};

struct spelling {
    long number;
    int digits;
    bool is_hex;
    int prefix;     /* the 4 of 4x0001, or UNSET */
    bool is_memory; /* %MW100 or %M5, whose prefix is that of Modicon's PLCs */
    int words;      /* of a range such as 40001-40002, or 0 */
    int bit;        /* the 3 of 40001.3, or UNSET */
};

bool spelling_read(const char *cell, enum radix radix, struct spelling *spelling);
bool spelling_is_address(const char *cell);

/* Reads it as 40001 or 400001, or as a coil that has lost its zeros. False if it cannot be one. */
bool spelling_as_plc(const struct spelling *spelling, int *table, long *address);
