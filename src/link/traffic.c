#include "link/traffic.h"

#include <stdlib.h>
#include <string.h>

#include "base/clock.h"
#include "base/crc16.h"
#include "base/memory.h"
#include "base/thread.h"

const char *const verdict_names[VERDICT_COUNT] = {
    "request",         "broadcast", "muted",    "foreign", "not_a_request", "echo",
    "unexpected_echo", "bad",       "too_long", "reply",   "reply_dropped",
};

static void fill(struct sighting *sighting, enum verdict verdict, enum exception exception,
                 const uint8_t *bytes, size_t length, int64_t now_ns)
{
    sighting->time_ns = now_ns;
    sighting->verdict = verdict;
    sighting->exception = exception;
    sighting->length = length;
    memcpy(sighting->bytes, bytes, length);
}

static void count(struct tally *tally, enum verdict verdict, uint8_t address, int64_t now_ns)
{
    tally->frames[verdict]++;
    if (verdict == VERDICT_REQUEST || verdict == VERDICT_MUTED) {
        tally->last_request_ns = later(tally->last_request_ns, now_ns);
        tally->recent = (struct recent){0};
    } else if (verdict == VERDICT_FOREIGN) {
        tally->recent.foreign++;
        tally->recent.addresses[address] = true;
    } else if (verdict == VERDICT_BAD || verdict == VERDICT_TOO_LONG) {
        tally->recent.bad++;
    }
}

void traffic_note(struct traffic *traffic, enum verdict verdict, enum exception exception,
                  const uint8_t *bytes, size_t length, int64_t now_ns)
{
    pthread_mutex_lock(&traffic->lock);
    count(&traffic->tally, verdict, bytes[0], now_ns);
    if (exception != EXCEPTION_NONE) {
        traffic->tally.exceptions++;
        fill(&traffic->tally.last_refused, verdict, exception, bytes, length, now_ns);
    }
    if (traffic->queue && traffic->count == TRAFFIC_QUEUE_FRAMES) {
        traffic->lost++;
    } else if (traffic->queue) {
        size_t place = (traffic->first + traffic->count++) % TRAFFIC_QUEUE_FRAMES;
        fill(&traffic->queue[place], verdict, exception, bytes, length, now_ns);
        if (traffic->count == 1)
            bell_ring(traffic->bell);
    }
    pthread_mutex_unlock(&traffic->lock);
}

void traffic_forget_recent(struct traffic *traffic)
{
    pthread_mutex_lock(&traffic->lock);
    traffic->tally.recent = (struct recent){0};
    traffic->tally.last_refused.length = 0;
    pthread_mutex_unlock(&traffic->lock);
}

struct tally traffic_tally(struct traffic *traffic)
{
    pthread_mutex_lock(&traffic->lock);
    struct tally tally = traffic->tally;
    pthread_mutex_unlock(&traffic->lock);
    return tally;
}

void traffic_tap(struct traffic *traffic, bool tapped, int bell)
{
    struct sighting *old = traffic->queue; /* only this thread changes it */
    if (tapped == (old != NULL))
        return;
    struct sighting *queue = tapped ? allocate(TRAFFIC_QUEUE_FRAMES, sizeof *queue) : NULL;
    pthread_mutex_lock(&traffic->lock);
    traffic->queue = queue;
    traffic->bell = bell;
    traffic->first = traffic->count = traffic->lost = 0;
    pthread_mutex_unlock(&traffic->lock);
    free(old);
}

bool traffic_take(struct traffic *traffic, struct sighting *sighting, unsigned *lost)
{
    pthread_mutex_lock(&traffic->lock);
    bool waiting = traffic->count > 0;
    if (waiting) {
        *sighting = traffic->queue[traffic->first];
        *lost = traffic->lost;
        traffic->first = (traffic->first + 1) % TRAFFIC_QUEUE_FRAMES;
        traffic->count--;
        traffic->lost = 0;
    }
    pthread_mutex_unlock(&traffic->lock);
    if (waiting && sighting->verdict >= VERDICT_REPLY)
        sighting->length = crc16_append(sighting->bytes, sighting->length);
    return waiting;
}
