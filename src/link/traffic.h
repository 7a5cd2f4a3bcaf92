/*
 * What has passed on the line, for `status` and `monitor`. The bus thread writes and the main
 * thread reads. The lock is held only to copy, and a reader that falls behind loses frames.
 */
#pragma once

#include <pthread.h>

#include "modbus/protocol.h"

#define TRAFFIC_QUEUE_FRAMES 256

enum verdict {
    VERDICT_REQUEST,
    VERDICT_BROADCAST,
    VERDICT_MUTED, /* for us, in listen-only mode */
    VERDICT_FOREIGN,
    VERDICT_NOT_A_REQUEST,
    VERDICT_ECHO,
    VERDICT_UNEXPECTED_ECHO,
    VERDICT_BAD,
    VERDICT_TOO_LONG,
    VERDICT_REPLY,
    VERDICT_REPLY_DROPPED,
    VERDICT_COUNT,
};

extern const char *const verdict_names[VERDICT_COUNT];

struct sighting {
    int64_t time_ns;
    enum verdict verdict;
    enum exception exception;
    size_t length; /* with the CRC */
    uint8_t bytes[FRAME_BYTES_MAX];
};

struct tally {
    uint64_t frames[VERDICT_COUNT];
    uint64_t exceptions;
    int64_t last_request_ns; /* 0 if there has been none */
    struct sighting last_refused;

    /* Since the last request for us, or the last change of settings. */
    struct recent {
        uint64_t bad;
        uint64_t foreign;
        bool addresses[UINT8_MAX + 1];
    } recent;
};

/* Starts zeroed. */
struct traffic {
    pthread_mutex_t lock;
    struct tally tally;
    struct sighting *queue; /* NULL while nobody listens */
    int bell;
    size_t first;
    size_t count;
    unsigned lost;
};

/* Our own replies come without their CRC, which is left for a reader to work out. */
void traffic_note(struct traffic *traffic, enum verdict verdict, enum exception exception,
                  const uint8_t *bytes, size_t length, int64_t now_ns);
void traffic_forget_recent(struct traffic *traffic);

struct tally traffic_tally(struct traffic *traffic);

/* While it is tapped, frames are queued and `bell` is rung for them. */
void traffic_tap(struct traffic *traffic, bool tapped, int bell);

/* `lost` counts the frames that found the queue full since the last call. */
bool traffic_take(struct traffic *traffic, struct sighting *sighting, unsigned *lost);
