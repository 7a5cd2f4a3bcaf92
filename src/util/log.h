/*
 * The log goes to standard error, with priorities when that is the journal. Any thread may log.
 * Between log_start() and log_stop() logging never blocks: a thread writes the lines from a queue,
 * and reports how many did not fit in the queue.
 */
#pragma once

#include <stdbool.h>
#include <stdint.h>
#include <syslog.h>

#include "util/error.h"

void log_start(void);
void log_stop(void);

/* Drops all lines from now on. Call it instead of log_start(). */
void log_mute(void);

/* `priority` is one of syslog's. Control characters in the text are replaced. */
void log_line(int priority, const char *format, ...) PRINTF_LIKE(2);

/* A rate limit, so that an intermittent fault cannot fill the log. Starts zeroed; not locked. */
struct log_limit {
    int64_t window_end_ns;
    unsigned lines;
};

bool log_limit_allows(struct log_limit *limit, const char *subject, int64_t now_ns);
