/*
 * Finds out whether the line returns what we send, where the config does not say so. It does no
 * I/O, takes the time as an argument, and is the bus thread's alone.
 *
 * Most replies are no valid request, and give an echo away at once. But the reply to a single write
 * is that write again, and so looks just like a master that repeats it. Then the next reply is sent
 * in two parts: a line that echoes returns the first part, and a master does not.
 */
#pragma once

#include "modbus/protocol.h"

/*
 *   UNKNOWN --a reply does not come back--> ABSENT
 *      |                                    |   ^
 *      +--one comes back--> HEARD <---------+   |
 *                             +--one does not---+
 */
enum echo_state {
    ECHO_UNKNOWN,
    ECHO_ABSENT,
    ECHO_HEARD,
    ECHO_DECLARED, /* by `echo = true` */
};

/* Starts zeroed. */
struct echo {
    enum echo_state state;
    bool was_heard;   /* until then, a declared one is not waited for as long */
    unsigned repeats; /* frames in a row that were our reply again */
    unsigned
        false_alarms; /* a pause may cost a strict master its reply, so each makes them rarer */
    int64_t sent_ns;
    int64_t until_ns; /* after this, nothing is taken for the echo of a write */
    size_t length;    /* of the last reply, without its CRC; 0 once something has followed it */
    uint8_t reply[FRAME_BYTES_MAX];
};

enum echo_verdict {
    ECHO_NOT_OURS,
    ECHO_SUSPECT, /* it is carried out only if the first part of its reply stays away */
    ECHO_OURS,
};

static inline bool echo_is_expected(const struct echo *echo)
{
    return echo->state >= ECHO_HEARD;
}

void echo_note_sent(struct echo *echo, const uint8_t *reply, size_t length, int64_t now_ns,
                    int64_t until_ns);

/* Each good frame that the framer did not know as an echo, without its CRC. */
enum echo_verdict echo_judge(struct echo *echo, const uint8_t *frame, size_t length,
                             int64_t now_ns);

/* What came of the first part. */
void echo_note_trial(struct echo *echo, bool came_back);
