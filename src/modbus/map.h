/*
 * The register map's rules: which ranges of addresses a master may read or write, and how a write
 * becomes a change of points. Written data is 2 bytes for each address in every table. The
 * functions that take the process image need the core's lock.
 */
#pragma once

#include "core/change.h"
#include "core/register_rows.h"
#include "modbus/protocol.h"

bool map_is_readable(const struct config *config, struct address_range range);
bool map_is_writable(const struct config *config, struct address_range range);

/*
 * Finds a row whose point has no good value, or returns NULL. A row that makes the read fail is
 * preferred to one with a substitute.
 */
const struct register_config *map_find_faulted(const struct image *image,
                                               struct address_range range, int64_t now_ns);

/* Adds a writable range's new values to the change. False if any of them is not allowed. */
bool map_prepare_write(const struct image *image, struct address_range range, const uint8_t *data,
                       struct change *change);

/* Adds a mask write of one word to the change: (word & and_mask) | (or_mask & ~and_mask). */
enum exception map_prepare_mask(const struct image *image, struct address_range range,
                                unsigned and_mask, unsigned or_mask, int64_t now_ns,
                                struct change *change);

/*
 * Adds an empty write for each writable point of the range, so that the change waits for earlier
 * writes to those points.
 */
void map_prepare_wait(const struct config *config, struct address_range range,
                      struct change *change);
