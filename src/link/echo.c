#include "link/echo.h"

#include <string.h>

#define FALSE_ALARMS_MAX 9

void echo_note_sent(struct echo *echo, const uint8_t *reply, size_t length, int64_t now_ns,
                    int64_t until_ns)
{
    memcpy(echo->reply, reply, length);
    echo->length = length;
    echo->sent_ns = now_ns;
    echo->until_ns = until_ns;
}

static bool could_be_request(const uint8_t *frame, size_t length)
{
    size_t implied = request_length(frame + 1, length - 1);
    return frame[1] < FC_EXCEPTION_FLAG && (implied == LENGTH_OPEN || implied == length - 1);
}

/* A line that has never shown itself gets no benefit of the doubt. */
static unsigned repeats_allowed(const struct echo *echo)
{
    bool untried = echo->state == ECHO_DECLARED && echo->false_alarms == 0;
    return echo->state == ECHO_UNKNOWN || untried ? 0 : 3U << 3 * echo->false_alarms;
}

enum echo_verdict echo_judge(struct echo *echo, const uint8_t *frame, size_t length, int64_t now_ns)
{
    bool follows_reply = echo->length > 0;
    bool same = length == echo->length && memcmp(frame, echo->reply, length) == 0;
    echo->length = 0;
    if (same && !could_be_request(frame, length)) {
        echo->state = echo->state == ECHO_DECLARED ? ECHO_DECLARED : ECHO_HEARD;
        return ECHO_OURS;
    }
    if (echo->state == ECHO_DECLARED && echo->was_heard)
        return ECHO_NOT_OURS;
    if (same && now_ns <= echo->until_ns)
        return echo->repeats++ >= repeats_allowed(echo) ? ECHO_SUSPECT : ECHO_NOT_OURS;
    echo->repeats = 0;
    if (follows_reply && echo->state != ECHO_DECLARED)
        echo->state = ECHO_ABSENT;
    return ECHO_NOT_OURS;
}

void echo_note_trial(struct echo *echo, bool came_back)
{
    if (echo->state != ECHO_DECLARED)
        echo->state = came_back ? ECHO_HEARD : ECHO_ABSENT;
    echo->was_heard |= came_back;
    echo->repeats = 0;
    echo->false_alarms += !came_back && echo->false_alarms < FALSE_ALARMS_MAX;
}
