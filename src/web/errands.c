/* A connection's own requests to the daemon. */
#include "base/thread.h"
#include "companion/writing.h"
#include "web/site.h"

static bool take_turn(sem_t *turns, int64_t deadline_ns, struct error *error)
{
    struct timespec wall = clock_to_timespec(clock_to_wall(deadline_ns));
    return sem_timedwait(turns, &wall) == 0 ||
           fail(error, "the daemon is still busy with other requests");
}

json_t *site_ask(struct site *site, json_t *request, int64_t patience_ns, struct error *error)
{
    int64_t deadline_ns = clock_now() + patience_ns;
    if (!take_turn(&site->readings, deadline_ns, error)) {
        json_decref(request);
        return NULL;
    }
    struct feed feed = FEED_CLOSED;
    json_t *answer = NULL;
    if (feed_open(&feed, site->call, DOOR_VIEW, request, error)) {
        answer = feed_await(&feed, deadline_ns);
        error_set(error, "the daemon does not answer");
    }
    feed_close(&feed);
    sem_post(&site->readings);

    const char *refusal = json_string_value(json_array_get(json_object_get(answer, "errors"), 0));
    if (!refusal)
        return answer;
    error_set(error, "%s", refusal);
    json_decref(answer);
    return NULL;
}

json_t *site_lock_present(struct site *site, json_t *wanted, int64_t patience_ns,
                          struct error *error)
{
    json_t *status = site_ask(site, json_pack("{ss sO}", "request", "status", "only", wanted),
                              patience_ns, error);
    if (!status)
        return NULL;
    pthread_mutex_lock(&site->lock);
    bool is_present = mirror_catch_up(&site->mirror);
    bell_ring(site->bell); /* the mirror may have a new socket, and a page may want frames */
    if (is_present)
        return status;
    *error = site->mirror.absence;
    pthread_mutex_unlock(&site->lock);
    json_decref(status);
    return NULL;
}

json_t *site_write(struct site *site, const char *point, json_t *value, int64_t asked_ns,
                   struct error *error)
{
    if (!take_turn(&site->writings, asked_ns + WRITE_AGE_MAX_NS, error))
        return NULL;
    struct feed feed = FEED_CLOSED;
    json_t *answer = NULL;
    bool written = writing_begin(&feed, site->call, point, value, asked_ns, error) &&
                   writing_succeeded(answer = feed_await(&feed, asked_ns + WRITE_ANSWER_NS), error);
    feed_close(&feed);
    sem_post(&site->writings);
    if (written)
        return answer;
    json_decref(answer);
    return NULL;
}
