/* The value of a point or an expression, as logic sees it. */
#pragma once

#include "model/config.h"

/* How far to look beyond the outputs' confirmed values. Only interlocks do. */
enum outlook {
    OUTLOOK_NOW,   /* to the values that the hardware may have by now */
    OUTLOOK_AHEAD, /* also to where the outputs are heading, and to what blocks would make of that
                    */
    OUTLOOKS,
};

/*
 * A value that may be either of two numbers, or NAN. Values with the same `cause` are all at their
 * first number or all at their second, as are the outputs of one write to the hardware.
 */
struct alternatives {
    double numbers[2];
    uint32_t cause; /* 0: there is no alternative to the plain value */
};

enum side {
    SIDE_BEFORE,
    SIDE_AFTER,
};

struct logic_value {
    double value;    /* NAN if there is no good value */
    bool is_pending; /* NAN only because a point has yet to get its first value */
    bool has_bounds;

    /* Its values before and after a changeover that is partly confirmed, which is the cause. */
    struct alternatives switching;

    union {
        struct alternatives may_be[OUTLOOKS]; /* of a good value */
        struct interval bounds; /* of any other: what it comes to, whatever the bad points are */
    };
};

static inline bool same_number(double a, double b)
{
    return a == b || (isnan(a) && isnan(b));
}

/* The cause of alternatives that a point shares with no other point's. */
static inline uint32_t cause_of_point(size_t point)
{
    return (uint32_t)point + 1;
}

/* The cause of alternatives that come from the write in progress on a device. */
static inline uint32_t cause_of_device(uint32_t number)
{
    return POINTS_MAX + 1 + number % (UINT32_MAX - POINTS_MAX);
}

/* Gives a good value one more number that it may have, which no other value shares. */
void logic_value_widen(struct logic_value *value, enum outlook outlook, double number,
                       uint32_t cause);

bool logic_values_equal(const struct logic_value *a, const struct logic_value *b);

/* Whether a good value is true, or false, in itself or in an alternative. NAN counts as true. */
bool logic_value_may_be(const struct logic_value *value, bool truth, enum outlook outlook);

/* 1 or 0 if the value is true or false whatever the bad points in it are, and otherwise NAN. */
double logic_value_truth(const struct logic_value *value);

/* The same for all numbers of an interval. */
double interval_truth(struct interval interval);
