/* Sends a read command, with retries, and keeps a history of each command. */
#include <stdlib.h>
#include <string.h>

#include "adapters/instrument/instrument.h"
#include "util/str.h"

/* After this many unfamiliar shapes in a row, a reply is accepted as it is. */
#define SHAPE_TRIES_MAX 4
#define SHAPE_TRIES_IF_STABLE_MAX 16

static bool exchange(struct instrument *instrument, const struct instrument_settings *settings,
                     struct poll *poll, const struct template_args *args, struct error *error)
{
    const struct script *script = &settings->scripts[poll->script];
    struct run run = {.session = &instrument->session,
                      .settings = settings,
                      .args = args,
                      .history = &poll->history,
                      .error = error,
                      .probe = settings->retries ? script : NULL,
                      .probe_args = args};
    if (!liveness_allows_poll(instrument, poll, error))
        return false;
    bool good = false;
    for (int tries = 0; !good && tries <= (poll->silent ? 0 : settings->retries); tries++)
        good = session_run(&run, script);
    poll->history.tried = true;
    liveness_update(instrument, poll, error);
    return good;
}

static bool shape_is_stable(const struct history *history)
{
    for (size_t i = 1; i < SHAPES_KEPT && i < history->count; i++) {
        if (history->shapes[i] != history->shapes[0])
            return false;
    }
    return true;
}

/*
 * Text has no checksum, but nearly all damage changes a reply's shape: its characters other than
 * the values of its digits. So a new shape is accepted only when the next reply repeats it. Some
 * replies never keep one shape, such as those with a hex checksum, so the tries are limited. The
 * limit is higher where the shape has been stable, so that a burst of noise does not reach it.
 */
static bool accept_shape(struct poll *poll, const char *reply,
                         const struct instrument_settings *settings)
{
    struct history *history = &poll->history;
    uint64_t shape = reply_shape(reply);
    if (settings->retries && !history_has_shape(history, shape) && shape != poll->new_shape &&
        ++poll->shape_tries <
            (shape_is_stable(history) ? SHAPE_TRIES_IF_STABLE_MAX : SHAPE_TRIES_MAX)) {
        poll->new_shape = shape;
        return false;
    }
    history->reply_hash = hash_bytes(0, reply, strlen(reply));
    history->shapes[history->count++ % SHAPES_KEPT] = shape;
    return true;
}

/* Adds the poll if it is new, which may move the others. */
static struct poll *find_poll(struct instrument *instrument, size_t script,
                              const struct template_args *args)
{
    for (size_t i = 0; i < instrument->poll_count; i++) {
        struct poll *poll = &instrument->polls[i];
        if (poll->script == script && poll->address == args->address &&
            str_equal(poll->command, args->command))
            return poll;
    }
    instrument->polls =
        array_grow(instrument->polls, instrument->poll_count, sizeof *instrument->polls);
    instrument->polls[instrument->poll_count] = (struct poll){
        .script = script, .command = xcheck(strdup(args->command)), .address = args->address};
    return &instrument->polls[instrument->poll_count++];
}

bool poll_send(struct instrument *instrument, const struct instrument_settings *settings,
               const struct script *script, const struct template_args *args,
               struct poll_result *result)
{
    const struct session *session = &instrument->session;
    struct poll *poll = find_poll(instrument, (size_t)(script - settings->scripts), args);
    *result = (struct poll_result){0};
    result->good = exchange(instrument, settings, poll, args, &result->error);
    if (result->good && !accept_shape(poll, session->transcript, settings))
        return false;
    poll->new_shape = 0;
    poll->shape_tries = 0;
    result->text = session->transcript;
    result->memory = session->memory;
    if (result->good && !session->sent_password)
        result->redacted = reply_without_passwords(result->text, settings);
    return true;
}

void polls_free(struct instrument *instrument)
{
    for (size_t i = 0; i < instrument->poll_count; i++)
        free(instrument->polls[i].command);
    free(instrument->polls);
}
