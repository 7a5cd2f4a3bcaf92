/*
 * The register image: every register of one config as it goes on the wire, so that a read only
 * copies bytes. The core encodes changes into a draft, which readers do not see, and then commits
 * them all at once. published.h says which locks that takes.
 */
#pragma once

#include "core/register_rows.h"

struct register_image;

/*
 * Takes all the memory that the image will ever need, or returns NULL. It needs no lock, so any
 * thread may call it. The config must outlive the image.
 */
struct register_image *register_image_create(const struct config *config);
void register_image_destroy(struct register_image *registers);

/* Encodes the point's rows into the draft. Returns false if the point has none. */
bool register_image_encode(struct register_image *registers, const struct image *image,
                           size_t point, int64_t now_ns);

/* Encodes the rows of all system points into the draft. */
void register_image_encode_system(struct register_image *registers, const struct image *image,
                                  int64_t now_ns);

/* Whether the draft differs from what readers see. */
bool register_image_has_changes(const struct register_image *registers);
void register_image_commit(struct register_image *registers);

enum read_result {
    READ_GOOD,
    READ_UNMAPPED, /* the range has a hole, and `fill_holes` is off */
    READ_FAULTED,  /* a point has neither a good value nor a substitute */
};

/* A coil or a discrete input is one byte, 0 or 1. A register is two. */
static inline size_t bytes_per_address(enum table table)
{
    return table == TABLE_COIL || table == TABLE_DISCRETE ? 1 : 2;
}

/* Copies the range to `data`, which is left as it was unless the result is READ_GOOD. */
enum read_result register_image_read(const struct register_image *registers,
                                     struct address_range range, uint8_t *data);
