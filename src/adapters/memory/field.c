/* Converts between a number and the bytes of a field in shared memory. */
#include <endian.h>
#include <float.h>
#include <math.h>
#include <string.h>

#include "adapters/memory/region.h"

enum field_type {
    FIELD_UINT8,
    FIELD_INT8,
    FIELD_UINT16,
    FIELD_INT16,
    FIELD_UINT32,
    FIELD_INT32,
    FIELD_FLOAT32,
};

const char *const memory_field_type_names[] = {"uint8",  "int8",  "uint16",  "int16",
                                               "uint32", "int32", "float32", NULL};
const char *const memory_field_endian_names[] = {"little", "big", NULL};

size_t memory_field_size(const struct memory_field *field)
{
    return field->type >= FIELD_UINT32 ? 4 : field->type >= FIELD_UINT16 ? 2 : 1;
}

bool memory_field_configure(struct section *section, struct memory_field *field, unsigned index)
{
    int size = (int)memory_field_size(field);
    if (field->offset == UNSET)
        return section_fail(section, "offset", "is missing; it must be a place in bytes, from 0");
    if (field->bit == UNSET) {
        field->offset += (int)index * size;
        return true;
    }
    if (field->type == FIELD_FLOAT32 || field->bit >= 8 * size)
        return section_fail(section, "bit", "%s has no bit %d",
                            memory_field_type_names[field->type], field->bit);
    field->offset += (field->bit + (int)index) / (8 * size) * size;
    field->bit = (field->bit + (int)index) % (8 * size);
    return true;
}

size_t memory_field_byte_index(const struct memory_field *field, size_t significance)
{
    return field->endian ? memory_field_size(field) - 1 - significance : significance;
}

static uint32_t get_bits(const struct memory_field *field, const uint8_t *bytes)
{
    uint16_t half;
    uint32_t whole;
    if (field->type < FIELD_UINT16)
        return bytes[0];
    if (field->type < FIELD_UINT32) {
        memcpy(&half, bytes, sizeof half);
        return field->endian ? be16toh(half) : le16toh(half);
    }
    memcpy(&whole, bytes, sizeof whole);
    return field->endian ? be32toh(whole) : le32toh(whole);
}

/* How many values the field's integer type has. */
static double value_count_of(const struct memory_field *field)
{
    return (double)(INT64_C(1) << 8 * memory_field_size(field));
}

static double lowest_of(const struct memory_field *field)
{
    return field->type % 2 ? -value_count_of(field) / 2 : 0;
}

void memory_field_describe(const struct memory_field *field, const struct section *section,
                           struct point_config *point)
{
    if (field->type == FIELD_FLOAT32)
        return;
    if (field->bit != UNSET || (!section_has(section, "raw_min") && !point->curve.count))
        point->resolution = RESOLUTION_INTEGER;
    point->lowest_raw = field->bit == UNSET ? lowest_of(field) : 0;
    point->highest_raw = field->bit == UNSET ? lowest_of(field) + value_count_of(field) - 1 : 1;
}

double memory_field_get(const struct memory_field *field, const uint8_t *bytes)
{
    uint32_t bits = get_bits(field, bytes);
    float single;
    if (field->bit != UNSET)
        return bits >> field->bit & 1;
    if (field->type != FIELD_FLOAT32)
        return bits >= lowest_of(field) + value_count_of(field) ? bits - value_count_of(field)
                                                                : bits;
    memcpy(&single, &bits, sizeof single);
    return single;
}

bool memory_field_put(const struct memory_field *field, double value, uint8_t *bytes)
{
    uint32_t bits;
    if (field->bit != UNSET) {
        if (!(value >= 0 && value <= 1))
            return false;
        bits = (get_bits(field, bytes) & ~(1U << field->bit)) | (uint32_t)(value >= 0.5)
                                                                    << field->bit;
    } else if (field->type == FIELD_FLOAT32) {
        if (!(fabs(value) <= FLT_MAX))
            return false;
        float single = (float)value;
        memcpy(&bits, &single, sizeof bits);
    } else {
        value = round(value);
        if (!(value >= lowest_of(field) && value < lowest_of(field) + value_count_of(field)))
            return false;
        bits = (uint32_t)(int64_t)value;
    }
    for (size_t i = 0; i < memory_field_size(field); i++)
        bytes[memory_field_byte_index(field, i)] = (uint8_t)(bits >> 8 * i);
    return true;
}
