/*
 * A region is memory that is shared with another program or processor: a file, or a map of a UIO
 * device. A field is one value in a region. Only the device's worker calls these functions.
 */
#pragma once

#include <stdint.h>
#include <sys/types.h>

#include "model/config.h"

struct region_settings {
    const char *file;
    int map; /* of a UIO device */
};

/* One value in a region. */
struct memory_field {
    int offset; /* UNSET: none */
    int type;
    int bit; /* UNSET: the whole value */
    int endian;
};

extern const char *const memory_field_type_names[];
extern const char *const memory_field_endian_names[];

/* The entries for a key table whose struct has a member `field`, and that member's default. */
#define MEMORY_FIELD_KEYS(owner)                                                                   \
    {KEY_AS("offset", owner, field.offset, KEY_INTEGER), .min = 0, .max = 1 << 30},                \
        {KEY_AS("type", owner, field.type, KEY_WORD), .words = memory_field_type_names},           \
        {KEY_AS("bit", owner, field.bit, KEY_INTEGER), .min = 0, .max = 31},                       \
    {                                                                                              \
        KEY_AS("endian", owner, field.endian, KEY_WORD), .words = memory_field_endian_names        \
    }
#define NO_MEMORY_FIELD                                                                            \
    {                                                                                              \
        .offset = UNSET, .bit = UNSET                                                              \
    }

/* Checks the keys, and moves the field to position `index` of a row made by `count`. */
bool memory_field_configure(struct section *section, struct memory_field *field, unsigned index);

/* Sets the point's resolution and raw range from the field's type. */
void memory_field_describe(const struct memory_field *field, const struct section *section,
                           struct point_config *point);

size_t memory_field_size(const struct memory_field *field);

/* The index of the byte with this significance, which is 0 for the lowest byte. */
size_t memory_field_byte_index(const struct memory_field *field, size_t significance);

double memory_field_get(const struct memory_field *field, const uint8_t *bytes);

/* Rounds to the type. Returns false if the value does not fit. A bit keeps its neighbours. */
bool memory_field_put(const struct memory_field *field, double value, uint8_t *bytes);

/* Starts zeroed, and opens when it is first needed. */
struct region {
    bool open;
    bool writable;
    int fd;
    ino_t inode;
    size_t size;           /* when it was last checked */
    volatile uint8_t *map; /* NULL for a file */
    size_t map_size;
    size_t map_start;
    unsigned status_flags;
};

/*
 * Reads or writes bytes. A file that is too short is a fault. Files are not mapped, since a short
 * mapped file would crash the daemon.
 */
bool region_transfer(struct region *region, const struct region_settings *settings, bool write,
                     size_t offset, uint8_t *bytes, size_t count, struct error *error);

/* Offsets in a region, from `first` up to but not including `end`. */
struct span {
    size_t first;
    size_t end;
};

/* A copy of a part of a region, taken at one time. */
struct snapshot {
    const struct span *spans; /* what is wanted, in rising order */
    size_t span_count;
    uint8_t *bytes; /* from the start of the first span to the end of the last */
    size_t size;    /* of the region; the bytes from there on are not filled in */
};

/* A file takes one read. Of a map only the spans are read, since a read may act on the hardware. */
bool region_take_snapshot(struct region *region, const struct region_settings *settings,
                          struct snapshot *snapshot, struct error *error);

/* False, with a message, if a region of this size ends before `end`. */
bool region_reaches(const struct region_settings *settings, size_t size, size_t end,
                    struct error *error);

void region_close(struct region *region);
