/*
 * Whether an instrument is dead. That must not cost a time-out for each of its points, and commands
 * that it ignores must not make it pass for dead.
 */
#include "adapters/dialog/dialog.h"

/* Each faulted point is tried once a second, so by then any that still has a turn has taken it. */
#define ROUND_ENDS_NS (1200 * NS_PER_MS)

/* Where only ignored commands are due, the others are sent after this long with no answer. */
#define UNHEARD_NS (2 * NS_PER_S)

bool liveness_allows(struct dialog *dialog, struct poll *poll, struct error *error)
{
    if (dialog->liveness != LIVENESS_DEAD)
        return true;
    bool had_turn = poll->round == dialog->round;
    if (clock_now() <
        dialog->resting_until_ns + (had_turn && dialog->poll_count > 1 ? ROUND_ENDS_NS : 0)) {
        *error = dialog->silence;
        return false;
    }
    dialog->round += had_turn;
    poll->round = dialog->round;
    return true;
}

static bool all_are_silent(const struct dialog *dialog)
{
    for (size_t i = 0; i < dialog->poll_count; i++) {
        if (!dialog->polls[i].silent)
            return false;
    }
    return true;
}

static void pronounce_dead(struct dialog *dialog, const struct error *error)
{
    if (dialog->liveness != LIVENESS_DEAD) {
        dialog->news |= NEWS_LOST;
        dialog->round++;
        dialog_outdate_polls(dialog);
    }
    dialog->liveness = LIVENESS_DEAD;
    dialog->silence = *error;
    dialog->resting_until_ns = clock_now() + DOUBT_NS;
}

void liveness_note(struct dialog *dialog, struct poll *poll, const struct error *error)
{
    bool silent = dialog->session.silent;
    bool news = !poll || !poll->silent;
    if (poll)
        poll->silent = silent;
    if (!silent) {
        dialog->liveness = LIVENESS_ALIVE;
        dialog->heard_ns = clock_now();
        return;
    }
    /* Some equipment refuses a write by silence, so that proves nothing. */
    bool proof = poll && ((news && dialog->liveness == LIVENESS_SUSPECT) ||
                          (poll->history.count && all_are_silent(dialog)));
    if (proof || dialog->liveness == LIVENESS_DEAD || !dialog->session.line.open) {
        pronounce_dead(dialog, error);
    } else if (news || clock_now() > dialog->heard_ns + UNHEARD_NS) {
        dialog->liveness = poll ? LIVENESS_SUSPECT : dialog->liveness;
        dialog->news |= NEWS_DOUBT;
        dialog_outdate_polls(dialog);
    }
}
