/* Whether a reply is the answer to what was just sent, or a copy, noise or a late one. */
#include <string.h>

#include "adapters/dialog/dialog.h"
#include "base/text.h"

/* A wait this short holds no write up. */
#define BRIEF_NS (30 * NS_PER_MS)

static size_t count_replies(const struct script *script, size_t first)
{
    size_t count = 0;
    for (size_t i = first; i < script->step_count; i++)
        count += script->steps[i].expect[0] && !script->steps[i].when;
    return count;
}

/* One look in each script shows a copy: a read's at its end, and a write's before it acts. */
static bool is_the_look(const struct run *run, const struct script *script, size_t step)
{
    return !script->steps[step].echo &&
           count_replies(script, step + 1) == (run->drive && count_replies(script, 0) > 1);
}

static int64_t time_to_listen(const struct run *run, bool may_be_copy)
{
    const struct session *session = run->session;
    const struct history *history = run->history;
    const char *transcript = session->transcript;
    int64_t pause_ns = run->settings->pause_ms * NS_PER_MS;
    int64_t likely_ns = session->reply_ns / 2 * 3 + run_few_characters_ns(run);
    bool tried = history && history->tried;
    bool odd = tried && !history_knows(history, reply_shape(transcript));
    if (tried && (may_be_copy ? digest(0, transcript, strlen(transcript)) != history->reply
                              : odd && !transcript[0]))
        return run_timeout_ns(run);
    /* A master is waiting, and a copy comes sooner than the instrument can answer. */
    if (run->drive && likely_ns > BRIEF_NS && !session->hasty)
        likely_ns = 0;
    return may_be_copy || odd ? earlier(later(likely_ns, pause_ns), run_timeout_ns(run)) : 0;
}

bool reply_check_alone(struct run *run, const struct script *script, size_t step)
{
    struct session *session = run->session;
    const struct words *words = run->words;
    uint64_t exchange = digest(digest(0, words->command, strlen(words->command)), &words->address,
                               sizeof words->address);
    uint64_t reply = digest(0, session->reply.text, session->reply.length);
    /* A copy of the answer to the same question does no harm. */
    bool asked_again = exchange == session->last_exchange && !run->drive && script->step_count == 1;
    int64_t quiet_ns = 0;
    if (session->footing != FOOTING_IN_STEP)
        quiet_ns = run_timeout_ns(run);
    else if (is_the_look(run, script, step))
        quiet_ns = time_to_listen(run, reply == session->last_reply && !asked_again);
    session->last_reply = reply;
    session->last_exchange = exchange;
    uint64_t heard = 0;
    if (quiet_ns && !session_await_quiet(run, clock_now(), quiet_ns, &heard))
        return false;
    session->footing = FOOTING_IN_STEP;
    session->gave_up = false;
    return !heard || fail(run->error, "one reply too many came, so none is believed");
}
