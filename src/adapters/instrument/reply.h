/* Collects an instrument's reply as its bytes arrive, and says when it is complete. No I/O. */
#pragma once

#include "adapters/instrument/settings.h"
#include "util/hash.h"

#define XON 0x11
#define XOFF 0x13
#define REPLY_BYTES_MAX 8192
#define SHAPES_KEPT 8

/* What has come in since the last thing that was sent. Starts zeroed. */
struct reply {
    size_t length;
    char text[REPLY_BYTES_MAX + 1];
    bool garbled;
};

enum reply_state {
    REPLY_UNFINISHED,
    REPLY_FINISHED, /* it ended with `expect`, which has been cut off */
    REPLY_REFUSED,  /* it holds one of `errors`, and ended with `expect` or the prompt */
    REPLY_GARBLED,
};

/* The recent replies to one read command. Starts zeroed. */
struct history {
    bool tried;                   /* the command has been sent */
    uint64_t reply_hash;          /* of the last reply that was accepted */
    uint64_t shapes[SHAPES_KEPT]; /* a ring: reply_shape() of the last accepted replies */
    size_t count;                 /* how many have been accepted */
};

/* A reply's shape is its hash with all digits counted as the same: "T=12.5" and "T=13.0" match. */
uint64_t reply_shape(const char *text);

/* True of any shape while the history is empty. */
bool history_has_shape(const struct history *history, uint64_t shape);

void reply_add(struct reply *reply, const uint8_t *bytes, size_t count);
enum reply_state reply_classify(struct reply *reply, const struct instrument_settings *settings,
                                const char *expect);

/* Whether the reply holds `wanted`. An OK does not count as the end of NOK or NOT OK. */
bool reply_confirms(const struct reply *reply, const char *wanted);

/* A copy of the text for messages, with every password overwritten by stars. To be freed. */
char *reply_without_passwords(const char *text, const struct instrument_settings *settings);
