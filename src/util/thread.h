/*
 * Threads, locks, signals and wake-ups, set up the same way everywhere. Failure to create a thread,
 * a lock, an epoll descriptor or an eventfd aborts, except in the calls that take a `struct error`.
 */
#pragma once

#include <pthread.h>
#include <signal.h>
#include <stdbool.h>
#include <stdint.h>

#include "util/error.h"

/* The default of 8 MiB would use up a 32-bit address space with a few hundred devices. */
#define THREAD_STACK_BYTES ((size_t)1024 * 1024)

/* Starts a thread with SIGHUP, SIGINT and SIGTERM blocked, since the main loop handles those. */
pthread_t thread_start(const char *name, void *(*run)(void *), void *argument);
bool thread_try_start(pthread_t *thread, const char *name, void *(*run)(void *), void *argument,
                      struct error *error);

/* Whether `count` more threads can run at once. It tries, since many different limits apply. */
bool thread_check_room(size_t count, struct error *error);

/*
 * Gives the calling thread a SCHED_FIFO priority, or none for 0, and with `exact_timers` no timer
 * slack. Returns false if the priority is refused, which leaves the thread an ordinary one.
 */
bool thread_set_realtime(int priority, bool exact_timers);

/* Locks each page in RAM once it is touched, but only if RLIMIT_MEMLOCK is unlimited. */
void memory_lock_used_pages(void);

/* Returns false if the thread is still running at the deadline. */
bool thread_join_until(pthread_t thread, int64_t deadline_ns);

/* Initialises a mutex with priority inheritance. */
void lock_init(pthread_mutex_t *lock);

/* Blocks the signals in the calling thread, and returns a signalfd for them, or -1. */
int signals_catch(const int *numbers);
#define SIGNALS(...) ((const int[]){__VA_ARGS__, 0})

/* Returns a new epoll descriptor. */
int xepoll_create(void);

/* A wake-up descriptor is an eventfd, which any thread can signal to wake another from poll(). */
int wakeup_create(void);
int wakeup_try_create(struct error *error); /* -1 on failure */
void wakeup_signal(int wakeup_fd);
void wakeup_clear(int wakeup_fd);
