/*
 * The process image: every point's present value, behind one lock.
 * Nobody holds the lock across a system call that can wait, so taking it is always quick.
 */
#pragma once

#include <pthread.h>

#include "model/module_status.h"
#include "points/point.h"

struct image {
    pthread_mutex_t lock;
    const struct config *config;
    struct point *points;
    struct module_status status;
    int64_t last_request_ns; /* for us; the watchdog counts from here */
};

/* One field of a point. Where the point is unusable, `number` is its last good one, or NAN. */
struct reading {
    double number;
    bool usable;
};

void image_init(struct image *image, const struct config *config, int64_t now_ns);
void image_release(struct image *image);

void image_lock(struct image *image);
void image_unlock(struct image *image);

/* The caller holds the lock. */
struct reading image_read(const struct image *image, size_t index, enum field field,
                          int64_t now_ns);

/* These take the lock. */
struct module_status image_status(struct image *image);
void image_note_request(struct image *image, int64_t now_ns);
