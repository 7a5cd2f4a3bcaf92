/*
 * The adapter "dialog", for instruments that speak text on a serial port. The config holds the
 * whole of each exchange, as a script. A struct instrument owns the port and the history of each
 * read command. Only the device's worker thread uses it.
 *
 * Calls go one way: adapter.c, polls.c, liveness.c; and session.h for the port.
 */
#pragma once

#include "adapters/instrument/session.h"

/* ALIVE --a poll gets no answer--> SUSPECT --nor does another--> DEAD --any answer--> ALIVE */
enum liveness {
    LIVENESS_ALIVE,
    LIVENESS_SUSPECT,
    LIVENESS_DEAD,
};

/* One read command. Its reply serves every point that reads that command. */
struct poll {
    size_t script; /* an index into the device's scripts */
    char *command;
    int address;

    struct history history;
    uint64_t new_shape; /* an unfamiliar reply_shape(), which the next reply must repeat */
    int shape_tries;    /* how many replies in a row have had unfamiliar shapes */
    bool silent;        /* it got no answer when it was last sent */
    unsigned round;     /* the instrument's `round` when it was last sent while that was dead */
};

struct instrument {
    struct session session;
    struct poll *polls;
    size_t poll_count;
    unsigned status_flags; /* bits of enum device_status, for the worker */

    enum liveness liveness;
    int64_t answered_ns;
    struct error dead_cause;
    int64_t backoff_until_ns; /* a dead instrument is sent one poll after each back-off */
    unsigned round;           /* the polls take turns at that, each once in a round */
};

/* What a read command has brought. It holds until the next script runs. */
struct poll_result {
    bool good;
    struct error error; /* why there is no reply */
    const char *text;
    char *redacted;        /* the reply for messages, to be freed; NULL if it may hold a password */
    const uint8_t *memory; /* what a `copy_memory` step copied */
};

/*
 * polls.c. Sends a read command. Returns false, with no result, if it must be sent again: the
 * worker can then put a write in between.
 */
bool poll_send(struct instrument *instrument, const struct instrument_settings *settings,
               const struct script *script, const struct template_args *args,
               struct poll_result *result);
void polls_free(struct instrument *instrument);

/* liveness.c. False while a dead instrument is not due to be sent this poll. */
bool liveness_allows_poll(struct instrument *instrument, struct poll *poll, struct error *error);

/* Takes note of whether the last script was answered. `poll` is NULL for a write. */
void liveness_update(struct instrument *instrument, struct poll *poll, const struct error *error);
