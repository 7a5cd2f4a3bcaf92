#include "util/log.h"

#include <inttypes.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <unistd.h>

#include "util/clock.h"
#include "util/str.h"
#include "util/thread.h"

#define QUEUE_LINES 128
#define LIMIT_LINES 40
#define LIMIT_WINDOW_S 600

struct line {
    int priority;
    char text[1024];
};

static struct {
    pthread_mutex_t lock;
    pthread_cond_t changed;
    pthread_t thread;
    bool running;
    size_t first;
    size_t count;
    unsigned dropped;
    struct line lines[QUEUE_LINES];
} queue = {.lock = PTHREAD_MUTEX_INITIALIZER, .changed = PTHREAD_COND_INITIALIZER};

static bool stderr_is_journal(void)
{
    struct stat status;
    char identity[48];
    if (fstat(STDERR_FILENO, &status) != 0)
        return false;
    snprintf(identity, sizeof identity, "%ju:%ju", (uintmax_t)status.st_dev,
             (uintmax_t)status.st_ino);
    return str_equal(getenv("JOURNAL_STREAM"), identity);
}

static void write_line(const struct line *line)
{
    if (stderr_is_journal())
        dprintf(STDERR_FILENO, "<%d>%s\n", line->priority, line->text);
    else
        dprintf(STDERR_FILENO, "%s\n", line->text);
}

static void *write_queue(void *unused)
{
    pthread_mutex_lock(&queue.lock);
    while (queue.running || queue.count || queue.dropped) {
        struct line line = {.priority = LOG_WARNING};
        if (queue.count) {
            line = queue.lines[queue.first];
            queue.count--;
            queue.first = queue.count ? (queue.first + 1) % QUEUE_LINES : 0;
        } else if (queue.dropped) {
            snprintf(line.text, sizeof line.text, "%u lines were lost: the log was too slow",
                     queue.dropped);
            queue.dropped = 0;
        } else {
            pthread_cond_wait(&queue.changed, &queue.lock);
            continue;
        }
        pthread_mutex_unlock(&queue.lock);
        write_line(&line);
        pthread_mutex_lock(&queue.lock);
    }
    pthread_mutex_unlock(&queue.lock);
    return unused;
}

void log_start(void)
{
    lock_init(&queue.lock);
    queue.running = true;
    queue.thread = thread_start("log", write_queue, NULL);
}

void log_mute(void)
{
    queue.running = true; /* with no thread to empty it */
}

void log_stop(void)
{
    pthread_mutex_lock(&queue.lock);
    queue.running = false;
    pthread_cond_signal(&queue.changed);
    pthread_mutex_unlock(&queue.lock);
    if (!thread_join_until(queue.thread, clock_now() + NS_PER_S))
        pthread_detach(queue.thread);
}

void log_line(int priority, const char *format, ...)
{
    struct line line = {.priority = priority};
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(line.text, sizeof line.text, format, arguments);
    va_end(arguments);
    str_make_printable(line.text);

    pthread_mutex_lock(&queue.lock);
    bool queued = queue.running;
    if (queued && queue.count < QUEUE_LINES)
        queue.lines[(queue.first + queue.count++) % QUEUE_LINES] = line;
    else if (queued)
        queue.dropped++;
    pthread_cond_signal(&queue.changed);
    pthread_mutex_unlock(&queue.lock);

    if (!queued)
        write_line(&line);
}

bool log_limit_allows(struct log_limit *limit, const char *subject, int64_t now_ns)
{
    if (now_ns >= limit->window_end_ns)
        *limit = (struct log_limit){.window_end_ns = now_ns + LIMIT_WINDOW_S * NS_PER_S};
    if (limit->lines == LIMIT_LINES)
        log_line(LOG_WARNING, "%s: too many messages; no more for the next %" PRId64 " s", subject,
                 (limit->window_end_ns - now_ns) / NS_PER_S);
    if (limit->lines <= LIMIT_LINES)
        limit->lines++;
    return limit->lines <= LIMIT_LINES;
}
