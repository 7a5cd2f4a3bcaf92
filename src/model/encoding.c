#include "model/encoding.h"

#include <float.h>
#include <math.h>
#include <string.h>

#include "base/word.h"

/* Dividing by a factor such as 0.1 may land this far, relatively, beyond a limit that it hits. */
#define ROUNDING_SLACK 1e-12

unsigned encoding_width(int type)
{
    return type == TYPE_UINT32 || type == TYPE_INT32 || type == TYPE_FLOAT32 ? 2 : 1;
}

static const struct {
    double lowest;
    double highest;
} limits[] = {
    [TYPE_UINT16] = {0, UINT16_MAX},      [TYPE_INT16] = {INT16_MIN, INT16_MAX},
    [TYPE_UINT32] = {0, UINT32_MAX},      [TYPE_INT32] = {INT32_MIN, INT32_MAX},
    [TYPE_FLOAT32] = {-FLT_MAX, FLT_MAX}, [TYPE_BIT] = {0, 1},
};

/* fmin(), fmax() and round() are calls into libm, and a read would make up to 2000 of each. */
static double clamp(double number, double lowest, double highest)
{
    number = number < lowest ? lowest : number;
    return number > highest ? highest : number;
}

static int64_t nearest(double number)
{
    int64_t whole = (int64_t)number;
    return whole + (int64_t)(2 * (number - (double)whole));
}

double encoding_fit(int type, double number)
{
    number = clamp(number, limits[type].lowest, limits[type].highest);
    return type == TYPE_FLOAT32 ? (float)number : (double)nearest(number);
}

/* A bit is off at the bottom of the point's range, or at 0 where there is no range. */
static bool bit_follows_range(const struct register_config *row)
{
    return isfinite(row->min) && row->field != FIELD_STATUS && row->field != FIELD_RAW;
}

double encoding_scale(const struct register_config *row, double value)
{
    if (row->type == TYPE_BIT)
        return bit_follows_range(row) ? value > row->min : value != 0;
    if (row->span == 0)
        return value * row->factor;
    double count = (value - row->min) * row->span / (row->max - row->min);
    return clamp(count, 0, row->span);
}

/* Between the number and the wire's order of its bytes, in either direction. */
static uint32_t reorder(const struct register_config *row, uint32_t bits)
{
    if (row->order == ORDER_ABCD)
        return bits;
    if (row->order != ORDER_CDAB)
        bits = (bits & 0x00FF00FF) << 8 | (bits >> 8 & 0x00FF00FF);
    return row->width == 2 && row->order != ORDER_BADC ? bits << 16 | bits >> 16 : bits;
}

void encoding_put(const struct register_config *row, double number, uint8_t *bytes)
{
    uint32_t bits;
    number = clamp(number, limits[row->type].lowest, limits[row->type].highest);
    if (row->type == TYPE_FLOAT32) {
        float single = (float)number;
        memcpy(&bits, &single, sizeof bits);
    } else {
        bits = (uint32_t)nearest(number);
    }
    bits = reorder(row, bits);
    if (row->width == 2) {
        put_word(bytes, bits >> 16);
        bytes += 2;
    }
    put_word(bytes, bits);
}

double encoding_number(const struct register_config *row, const uint8_t *bytes)
{
    uint32_t bits = reorder(row, row->width == 2 ? get_word(bytes) << 16 | get_word(bytes + 2)
                                                 : get_word(bytes));
    float single;
    switch (row->type) {
    case TYPE_INT16:
        return (int16_t)bits;
    case TYPE_INT32:
        return (int32_t)bits;
    case TYPE_FLOAT32:
        memcpy(&single, &bits, sizeof single);
        return single;
    default:
        return bits;
    }
}

bool encoding_get(const struct register_config *row, const uint8_t *bytes, double *value)
{
    double number = encoding_number(row, bytes);
    if (!isfinite(number))
        return false;
    if (row->type == TYPE_BIT) {
        *value = !bit_follows_range(row) ? number : number != 0 ? row->max : row->min;
        return true;
    }
    if (row->span != 0) {
        double share = number / row->span;
        *value = fmin(fmax(row->min * (1 - share) + row->max * share, row->min), row->max);
        return number >= 0 && number <= row->span;
    }

    /* The float that is nearest to a limit stands for the limit, though it may lie beyond. */
    double exact = number / row->factor;
    *value = fmin(fmax(exact, row->min), row->max);
    return fabs(exact - *value) <= fabs(exact) * ROUNDING_SLACK ||
           (row->type == TYPE_FLOAT32 && encoding_fit(row->type, *value * row->factor) == number);
}
