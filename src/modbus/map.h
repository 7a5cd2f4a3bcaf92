/*
 * Ranges of addresses, read from the image and turned into changes. Data is 2 bytes for each
 * address, in every table: packing bits is the handlers' business. The caller has the
 * core's lock.
 */
#pragma once

#include "modbus/protocol.h"
#include "points/change.h"
#include "points/image.h"

#define MAP_READ_MAX 2000

struct range {
    enum table table;
    unsigned first;
    unsigned count;
};

/* The register that has the address, or NULL. */
const struct register_config *map_find(const struct config *config, enum table table,
                                       unsigned address);

bool map_is_readable(const struct config *config, struct range range);
bool map_is_writable(const struct config *config, struct range range);

/* One consistent snapshot of a readable range. False if a point has no value to give. */
bool map_read(const struct image *image, struct range range, int64_t now_ns, uint8_t *data);

/* Whether every point of the range has a value of its own, with no help from `on_fault`. */
bool map_is_live(const struct image *image, struct range range, int64_t now_ns);

/* Adds a writable range's new values to the change. False if any of them is not allowed. */
bool map_prepare_write(const struct image *image, struct range range, const uint8_t *data,
                       struct change *change);

/* Adds a wait for each point of the range that can be written. */
void map_prepare_wait(const struct config *config, struct range range, struct change *change);
