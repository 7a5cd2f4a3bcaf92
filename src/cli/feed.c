#include "cli/feed.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <unistd.h>

#include "base/clock.h"

#define READ_BYTES ((size_t)64 * 1024)

bool feed_open(struct feed *feed, const struct invocation *call, enum door door, json_t *request,
               struct error *error)
{
    feed_close(feed);
    feed->fd = client_send(call, door, SOCK_NONBLOCK, request, error);
    return feed->fd >= 0;
}

/* False if nothing more is there now. */
static bool fill(struct feed *feed)
{
    if (feed->taken) {
        feed->length -= feed->taken;
        feed->searched -= feed->taken;
        memmove(feed->text, feed->text + feed->taken, feed->length);
        feed->taken = 0;
    }
    /* It shrinks again after the long line that lists all points. */
    if (feed->size < feed->length + READ_BYTES || feed->size > 4 * (feed->length + READ_BYTES)) {
        feed->size = 2 * (feed->length + READ_BYTES);
        feed->text = must(realloc(feed->text, feed->size));
    }
    ssize_t count = read(feed->fd, feed->text + feed->length, READ_BYTES);
    if (count > 0)
        feed->length += (size_t)count;
    else if (count == 0 || (errno != EAGAIN && errno != EINTR))
        feed_close(feed);
    return count > 0;
}

json_t *feed_take(struct feed *feed)
{
    while (feed->fd >= 0) {
        size_t fresh = feed->length - feed->searched;
        const char *end = fresh ? memchr(feed->text + feed->searched, '\n', fresh) : NULL;
        if (end) {
            const char *line = feed->text + feed->taken;
            feed->searched = feed->taken = (size_t)(end + 1 - feed->text);
            return json_loadb(line, (size_t)(end - line), 0, NULL);
        }
        feed->searched = feed->length;
        if (!fill(feed))
            break;
    }
    return NULL;
}

json_t *feed_await(struct feed *feed, int64_t deadline_ns)
{
    json_t *message;
    while (!(message = feed_take(feed)) && feed->fd >= 0 && clock_now() < deadline_ns)
        clock_poll_until(&(struct pollfd){feed->fd, POLLIN, 0}, 1, deadline_ns);
    return message;
}

void feed_close(struct feed *feed)
{
    if (feed->fd >= 0)
        close(feed->fd);
    free(feed->text);
    *feed = FEED_CLOSED;
}
