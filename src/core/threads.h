/*
 * The core behind its lock, and the threads that do what it decides. One thread keeps time, one
 * writes the state file, and each device has a worker.
 *
 * Any thread may lock the core. Only the main thread makes the other calls, but for those that
 * prepare a reload. Nothing fails once it runs: a
 * device that hangs or vanishes faults its own points, and a failing disk only causes writes that
 * need saving to be refused.
 */
#pragma once

#include "core/core.h"
#include "model/adapter.h"
#include "state/state_file.h"
#include "util/json.h"

struct threads;

/*
 * Takes ownership of the open `file` and of `saved`, its content. With a NULL `file`, nothing is
 * saved. `status_wakeup_fd` is signalled when a fault begins or ends, for the caller to wait on.
 */
struct threads *threads_create(struct state_file *file, struct state *saved,
                               struct device_dirs dirs, int status_wakeup_fd);

/* Call after threads_await_stop(). If a device or the disk hangs, nothing is freed. */
void threads_destroy(struct threads *threads);

/* Nobody holds the lock across a call that can wait, so taking it is always quick. */
struct core *core_lock(struct threads *threads);

/* Like core_lock(), but returns NULL if the lock has not come free within `wait_ns`. */
struct core *core_try_lock(struct threads *threads, int64_t wait_ns);

/* Also signals the wake-ups that the core has queued. */
void core_unlock(struct threads *threads);

/* Stops the core once `fd` is readable, even if the main thread is busy. `fd` is not read. */
void threads_stop_on(struct threads *threads, int fd);

size_t threads_count_devices(struct threads *threads);

/*
 * Starts spare workers for `count` devices to come. They wait for threads_start_workers(). Call
 * threads_dismiss_spare_workers() in the end, whatever the result.
 */
bool threads_reserve_workers(struct threads *threads, size_t count, struct error *error);
void threads_dismiss_spare_workers(struct threads *threads);

/* Gives a worker to each device that the core has gained: a spare one, or else a new one. */
void threads_start_workers(struct threads *threads);

/* Waits until the core is settled. Returns false if the deadline came first. */
bool threads_await_settled(struct threads *threads, int64_t deadline_ns);

/* After core_stop(): waits until the core has stopped. Returns false if the deadline came first. */
bool threads_await_stop(struct threads *threads, int64_t deadline_ns);

/* Returns a JSON array of the devices' own status reports. */
json_t *threads_describe_devices(struct threads *threads);
