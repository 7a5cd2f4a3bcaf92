/*
 * Decides whether an instrument is dead, and backs off while it is. A dead instrument must not cost
 * a time-out for each of its points, and a live one must not count as dead for ignoring a command.
 */
#include "adapters/instrument/instrument.h"

/* Less than the second between retries of a faulted point, so that each retry can be sent. */
#define BACKOFF_NS (700 * NS_PER_MS)

/* Each faulted point is retried once a second, so within this time every poll has had its turn. */
#define ROUND_NS (1200 * NS_PER_MS)

/* If only ignored commands are due, all the others are sent after this long with no answer. */
#define NO_ANSWER_NS (2 * NS_PER_S)

bool liveness_allows_poll(struct instrument *instrument, struct poll *poll, struct error *error)
{
    if (instrument->liveness != LIVENESS_DEAD)
        return true;
    bool sent_this_round = poll->round == instrument->round;
    if (clock_now() < instrument->backoff_until_ns +
                          (sent_this_round && instrument->poll_count > 1 ? ROUND_NS : 0)) {
        *error = instrument->dead_cause;
        return false;
    }
    instrument->round += sent_this_round;
    poll->round = instrument->round;
    return true;
}

static bool all_are_silent(const struct instrument *instrument)
{
    for (size_t i = 0; i < instrument->poll_count; i++) {
        if (!instrument->polls[i].silent)
            return false;
    }
    return true;
}

static void mark_dead(struct instrument *instrument, const struct error *error)
{
    if (instrument->liveness != LIVENESS_DEAD) {
        instrument->status_flags |= DEVICE_IS_DEAD;
        instrument->round++;
    }
    instrument->liveness = LIVENESS_DEAD;
    instrument->dead_cause = *error;
    instrument->backoff_until_ns = clock_now() + BACKOFF_NS;
}

void liveness_update(struct instrument *instrument, struct poll *poll, const struct error *error)
{
    bool silent = instrument->session.silent;
    bool newly_silent = !poll || !poll->silent;
    if (poll)
        poll->silent = silent;
    if (!silent) {
        instrument->liveness = LIVENESS_ALIVE;
        instrument->answered_ns = clock_now();
        return;
    }
    /* Some equipment refuses a write by silence, so only polls can prove it dead. */
    bool proven_dead = poll && ((newly_silent && instrument->liveness == LIVENESS_SUSPECT) ||
                                (poll->history.count && all_are_silent(instrument)));
    if (proven_dead || instrument->liveness == LIVENESS_DEAD || !instrument->session.line.open) {
        mark_dead(instrument, error);
    } else if (newly_silent || clock_now() > instrument->answered_ns + NO_ANSWER_NS) {
        instrument->liveness = poll ? LIVENESS_SUSPECT : instrument->liveness;
        instrument->status_flags |= DEVICE_MAY_BE_DEAD;
    }
}
