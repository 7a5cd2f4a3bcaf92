/*
 * What the core publishes, so that frames and read requests never need the core's lock. It has a
 * lock of its own, which is held only to copy, or to frame and answer one request.
 *
 * The core changes `config`, `status` and `registers` with both locks held, so either lock is
 * enough to read them. Take the core's lock first. A reload replaces the config and the registers
 * together, so keep no pointer to them after unlocking.
 */
#pragma once

#include <pthread.h>

#include "core/register_image.h"
#include "core/watchdog_timer.h"

struct published {
    pthread_mutex_t lock;
    const struct config *config;
    struct module_status status;
    struct register_image *registers;
    struct watchdog_timer watchdog; /* requests change it, so it always needs `lock` */

    /* Private to the core, and under its lock. */
    struct generation *generation;         /* keeps `config` alive */
    struct register_image *next_registers; /* of a new config, until the next scan publishes it */
};

static inline void published_lock(struct published *published)
{
    pthread_mutex_lock(&published->lock);
}

static inline void published_unlock(struct published *published)
{
    pthread_mutex_unlock(&published->lock);
}

/*
 * The index of the unit with this address. The main unit has its own address and all unknown ones.
 */
static inline size_t published_unit_at(const struct published *published, uint8_t address)
{
    return address == published->status.line.address ? MAIN_UNIT
                                                     : published->config->unit_at[address];
}

/* A copy of the watchdog's timer. The caller does not hold the lock. */
static inline struct watchdog_timer published_watchdog(struct published *published)
{
    published_lock(published);
    struct watchdog_timer timer = published->watchdog;
    published_unlock(published);
    return timer;
}
