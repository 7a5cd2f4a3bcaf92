#include <stdlib.h>
#include <string.h>

#include "adapters/dialog/dialog.h"
#include "base/clock.h"
#include "base/text.h"

/* Under the worker's second between retries, so that each retry gets a new exchange. */
#define DOUBT_NS (700 * NS_PER_MS)

static struct poll *find_poll(struct dialog *dialog, size_t script, const struct words *words)
{
    for (size_t i = 0; i < dialog->poll_count; i++) {
        struct poll *poll = &dialog->polls[i];
        if (poll->script == script && poll->address == words->address &&
            text_equal(poll->command, words->command))
            return poll;
    }
    dialog->polls = grow(dialog->polls, dialog->poll_count, sizeof *dialog->polls);
    dialog->polls[dialog->poll_count] = (struct poll){
        .script = script, .command = must(strdup(words->command)), .address = words->address};
    return &dialog->polls[dialog->poll_count++];
}

/*
 * A dead instrument must not cost a time-out for each of its points, and one command that it
 * ignores must not pass for a dead instrument.
 */
static bool exchange(struct dialog *dialog, const struct dialog_settings *settings,
                     const struct poll *poll, const struct words *words, struct error *error)
{
    struct session *session = &dialog->session;
    size_t number = (size_t)(poll - dialog->polls) + 1;
    if (clock_now() < dialog->resting_until_ns) {
        *error = dialog->silence;
        return false;
    }
    bool good = false;
    for (int tries = 0; !good && tries <= settings->retries; tries++)
        good = session_run(session, settings, &settings->scripts[poll->script], words, NULL, error);

    bool silent = !good && session->silent;
    if (silent && dialog->last_silent && dialog->last_silent != number) {
        dialog->resting_until_ns = clock_now() + DOUBT_NS;
        dialog->silence = *error;
        silent = false;
    }
    dialog->last_silent = silent ? number : 0;
    return good;
}

const struct poll *dialog_poll(struct dialog *dialog, const struct point_config *point,
                               const struct script *script, const struct words *words,
                               int64_t since_ns)
{
    const struct dialog_settings *settings = point->shared->settings;
    struct session *session = &dialog->session;
    struct poll *poll = find_poll(dialog, (size_t)(script - settings->scripts), words);
    int64_t period_ns = point->period_ms * NS_PER_MS;
    int64_t now_ns = clock_now();
    if (now_ns < poll->until_ns && poll->taken_ns >= since_ns &&
        (!poll->good || now_ns / period_ns == poll->taken_ns / period_ns))
        return poll;

    struct error error;
    poll->good = exchange(dialog, settings, poll, words, &error);
    poll->taken_ns = clock_now();
    poll->until_ns = poll->good ? NEVER : poll->taken_ns + DOUBT_NS;
    free(poll->text);
    poll->text = must(strdup(poll->good ? session->transcript : error.text));
    free(poll->shown);
    poll->shown = session->sent_password ? NULL : reply_without_passwords(poll->text, settings);
    if (poll->good && session->memory) {
        free(poll->memory);
        poll->memory = session->memory;
        session->memory = NULL;
    }
    return poll;
}

void dialog_doubt(struct dialog *dialog, const struct poll *poll)
{
    dialog->polls[poll - dialog->polls].until_ns = poll->taken_ns + DOUBT_NS;
}

void dialog_forget_polls(struct dialog *dialog)
{
    for (size_t i = 0; i < dialog->poll_count; i++) {
        free(dialog->polls[i].command);
        free(dialog->polls[i].text);
        free(dialog->polls[i].shown);
        free(dialog->polls[i].memory);
    }
    free(dialog->polls);
    dialog->polls = NULL;
    dialog->poll_count = dialog->last_silent = 0;
}
