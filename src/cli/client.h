/* The command's end of the control socket. --name says which daemon. */
#pragma once

#include "base/json.h"
#include "cli/command.h"
#include "service/control.h"

/*
 * Takes over the request, and returns a socket with those `flags`, or -1. Where the user may not
 * take the door, it tries the other. Any thread may call it.
 */
int client_send(const struct invocation *call, enum door door, int flags, json_t *request,
                struct error *error);

/* Takes over the request. The answers come on the stream. */
FILE *client_open(const struct invocation *call, json_t *request, struct error *error);

/* NULL at the end of the stream. */
json_t *client_read(FILE *stream);

/* Takes over the request. The answer may be a refusal. */
json_t *client_try(const struct invocation *call, json_t *request, struct error *error);

/* The same, but it prints a failure or a refusal and returns NULL. */
json_t *client_ask(const struct invocation *call, json_t *request);

/* Takes over an answer, which may be NULL. If it is a refusal, prints that and returns NULL. */
json_t *client_accepted(const struct invocation *call, json_t *answer);

/* For a subscriber, to whom silence is no time-out. */
void client_wait_for_ever(FILE *stream);
