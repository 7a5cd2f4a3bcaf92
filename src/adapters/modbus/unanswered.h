/*
 * The requests that a slave may still answer. A reply names no request, but it has a shape, and a
 * slave answers in order. So a reply settles the earliest request that it fits and all before that,
 * and belongs to the latest one only if it fits no other. A zeroed list is empty.
 */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* What a reply shows of its request. */
struct reply_shape {
    uint8_t function;
    bool is_exception; /* which fits every request with that function */
    uint32_t mark;     /* the byte count of a read, or the echo of a write */
};

struct unanswered {
    /* Requests are numbered, and those with one shape are taken to be all from first to last. */
    struct owed {
        struct reply_shape shape;
        uint64_t first;
        uint64_t last;
    } * items;
    size_t count;
    uint64_t sent;
};

/* Whether such a reply could be a late one. */
bool unanswered_fits(const struct unanswered *list, struct reply_shape reply);

void unanswered_add(struct unanswered *list, struct reply_shape request);

/* Returns whether the reply can only be that to the latest request. */
bool unanswered_settle(struct unanswered *list, struct reply_shape reply);

void unanswered_release(struct unanswered *list);

bool shape_fits(struct reply_shape request, struct reply_shape reply);
