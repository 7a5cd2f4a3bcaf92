#include <stdlib.h>
#include <string.h>

#include "adapters/dialog/dialog.h"
#include "base/text.h"

#define ASKINGS_MAX 4
#define ASKINGS_OF_STEADY_MAX 16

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

static bool exchange(struct dialog *dialog, const struct dialog_settings *settings,
                     struct poll *poll, const struct words *words, struct error *error)
{
    const struct script *script = &settings->scripts[poll->script];
    struct run run = {&dialog->session,
                      settings,
                      words,
                      NULL,
                      &poll->history,
                      error,
                      settings->retries ? script : NULL,
                      words};
    if (!liveness_allows(dialog, poll, error))
        return false;
    bool good = false;
    for (int tries = 0; !good && tries <= (poll->silent ? 0 : settings->retries); tries++) {
        poll->began_ns = clock_now();
        good = session_run(&run, script);
    }
    poll->history.tried = true;
    liveness_note(dialog, poll, error);
    return good;
}

static bool has_kept_one_shape(const struct history *history)
{
    for (size_t i = 1; i < SHAPES_KEPT && i < history->count; i++) {
        if (history->shapes[i] != history->shapes[0])
            return false;
    }
    return true;
}

/*
 * Text has no checksum, but nearly all damage changes its shape. So a new shape is asked for again.
 * Replies that never settle on one, as those with a checksum of their own, are taken as they come;
 * but a burst of noise must not make a steady one pass for such a reply.
 */
static bool believe(struct poll *poll, const char *reply, const struct dialog_settings *settings)
{
    struct history *history = &poll->history;
    uint64_t shape = reply_shape(reply);
    if (settings->retries && !history_knows(history, shape) && shape != poll->new_shape &&
        ++poll->askings < (has_kept_one_shape(history) ? ASKINGS_OF_STEADY_MAX : ASKINGS_MAX)) {
        poll->new_shape = shape;
        return false;
    }
    history->reply = digest(0, reply, strlen(reply));
    history->shapes[history->count++ % SHAPES_KEPT] = shape;
    return true;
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
    poll->until_ns = 0;
    if (poll->good && !believe(poll, session->transcript, settings))
        return NULL;
    poll->new_shape = 0;
    poll->askings = 0;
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

void dialog_outdate_polls(struct dialog *dialog)
{
    for (size_t i = 0; i < dialog->poll_count; i++)
        dialog->polls[i].until_ns = 0;
}

void dialog_free_polls(struct dialog *dialog)
{
    for (size_t i = 0; i < dialog->poll_count; i++) {
        free(dialog->polls[i].command);
        free(dialog->polls[i].text);
        free(dialog->polls[i].shown);
        free(dialog->polls[i].memory);
    }
    free(dialog->polls);
}
