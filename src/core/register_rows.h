/*
 * The rows of the register map: which of them a range of addresses covers, and what number each
 * puts on the wire. A row is one entry of the map (a struct register_config). It covers one or more
 * addresses, or some bits of one.
 */
#pragma once

#include "core/image.h"

struct address_range {
    enum table table;
    unsigned first;
    unsigned count;
    size_t unit; /* the unit's index in the config */
};

struct rows {
    const struct register_config *begin;
    const struct register_config *end;
};

/* The rows that have an address in the range. */
struct rows map_rows(const struct config *config, struct address_range range);

/* The number for the wire, or NAN if the point has no good value that the register can hold. */
double row_live_number(const struct image *image, const struct register_config *row,
                       int64_t now_ns);

/*
 * Encodes a point's row into `bytes`, 2 for each address: its good value, or else what `on_fault`
 * substitutes. A bit field leaves the rest of its word alone. Returns false if there is neither, so
 * that a read of the row must fail.
 */
bool row_encode(const struct image *image, const struct register_config *row, int64_t now_ns,
                uint8_t *bytes);

/* Adds a constant's or a substitute's `fixed` bytes to `bytes`, which other fields may share. */
void row_put_fixed(const struct register_config *row, const uint8_t *fixed, uint8_t *bytes);
