/*
 * The two Unix sockets in the runtime directory. `control` is open to root and to the service's
 * user and group. `view` is open to the group rtuio-view, and allows no change except the writes
 * that grants.h permits.
 *
 * A client sends one line of JSON and gets one back. A subscriber then gets a line for each event:
 * a monitor subscribes to frames, and a watcher to changes of points. The main thread serves the
 * sockets and never blocks on a client.
 */
#pragma once

#include <poll.h>
#include <stdint.h>
#include <sys/un.h>

#include "util/json.h"

enum socket_kind {
    SOCKET_CONTROL,
    SOCKET_VIEW,
    SOCKET_KINDS,
};

#define CONTROL_SOCKET "control"
#define VIEW_GROUP "rtuio-view"

/*
 * Each socket has its own slots, so that viewers cannot crowd out a reload. Most slots are for the
 * writes of `rtuio web` and `rtuio mqtt` that wait for slow devices.
 */
#define CLIENTS_PER_SOCKET 96
#define CONTROL_CLIENTS_MAX ((size_t)SOCKET_KINDS * CLIENTS_PER_SOCKET)
#define CONTROL_POLL_FDS (SOCKET_KINDS + CONTROL_CLIENTS_MAX)

enum subscription {
    SUBSCRIPTION_NONE,
    SUBSCRIPTION_FRAMES, /* a client that falls behind misses frames, and is told how many */
    SUBSCRIPTION_POINTS, /* a client that falls behind is dropped, or it would trust old values */
};

/* READING --a whole line--> WAITING --the answer--> ANSWERED */
enum request_state {
    REQUEST_READING,
    REQUEST_WAITING,
    REQUEST_ANSWERED,
};

struct control_client {
    int fd;
    size_t poll_index;
    enum socket_kind socket_kind;
    unsigned long id;
    enum request_state state;
    unsigned long reload_number; /* of the reload that it waits for, or 0 */
    enum subscription subscription;
    json_t *wanted; /* the watched points' names, as keys; NULL for all points */
    bool is_mirror; /* watches all points, in the compact format of mirror.c */
    unsigned lost;  /* frames that were skipped because the client was too slow */
    char *request;
    size_t request_length;
    char *output;
    size_t output_length;
    size_t output_sent;
    size_t answer_length; /* the part of the answer that could not be sent at once */
    int64_t progress_ns;  /* when output was last sent, or began to wait */
};

/*
 * Handles a request and returns the answer, or NULL to give it later through control_answer(). The
 * handler may set the client's subscription. `request` is NULL if the line was not JSON.
 */
typedef json_t *control_handler(void *context, const json_t *request,
                                struct control_client *client);

struct control {
    int dir;
    int listeners[SOCKET_KINDS]; /* -1 if there is no socket */
    unsigned long accepted;
    int64_t accept_resume_ns; /* 0 unless descriptors have run out */
    struct control_client clients[CONTROL_CLIENTS_MAX];
};

struct sockaddr_un control_address(int dir, enum socket_kind kind);

/* Creates both sockets in `dir`, which stays the caller's and may be -1. A failure is logged. */
void control_open(struct control *control, int dir);

/*
 * Removes the sockets and disconnects all clients but the watchers, so that those see the outputs
 * go safe.
 */
void control_stop_listening(struct control *control);

void control_close(struct control *control);

/*
 * Fills in the descriptors to poll and returns their number. Free slots are left out, because
 * poll() refuses more entries than the process may have open. May make `due_ns` earlier.
 */
size_t control_fill_pollfds(struct control *control, struct pollfd fds[CONTROL_POLL_FDS],
                            int64_t *due_ns);
void control_serve(struct control *control, const struct pollfd fds[CONTROL_POLL_FDS],
                   control_handler *handle, void *context);

/*
 * Sends a delayed answer to the client with this id, if it is still connected. Takes ownership of
 * `answer`.
 */
void control_answer(struct control *control, unsigned long client, json_t *answer);

bool control_has_subscribers(const struct control *control, enum subscription subscription);
bool control_has_mirrors(const struct control *control);
bool control_is_watched(const struct control *control, const char *point);

/*
 * These three take ownership of the JSON. A frame gets the field "lost": how many frames the
 * monitor missed before it. A change with a NULL `point` goes to all watchers that are not mirrors.
 */
void control_publish_frame(struct control *control, json_t *event, unsigned lost);
void control_publish_change(struct control *control, const char *point, json_t *event);
void control_publish_to_mirrors(struct control *control, json_t *message);

/* Disconnects watchers that have stopped reading. */
void control_drop_stalled(struct control *control, int64_t now_ns);
