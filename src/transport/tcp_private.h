/* The TCP server's state, shared by tcp.c, tcp_clients.c and tcp_listener.c. */
#pragma once

#include <stdatomic.h>
#include <sys/epoll.h>

#include "transport/arrivals.h"
#include "transport/stream.h"
#include "transport/tcp.h"
#include "util/clock.h"
#include "util/thread.h"

/*
 *   READING --a write--> WRITING --it sends more, or hangs up--> PAUSED
 *      ^----the write has ended----+-------------------------------+
 *
 * WRITING includes the wait for the core's lock, during which other clients are served.
 */
enum client_state {
    CLIENT_READING,
    CLIENT_WRITING,
    CLIENT_PAUSED, /* new bytes stay in the socket; only their arrival time is recorded */
};

struct client {
    int fd; /* -1 for a free slot; first, so that epoll's pointer to it is also the client's */
    enum client_state state;
    int64_t active_ns; /* of the last whole request, so that trickled bytes do not keep a slot */
    int64_t longest_pause_ns;
    int64_t taken_up_ns;      /* when the slave was first given the present request */
    struct arrivals arrivals; /* of the bytes in `stream`, and of those still in the socket */
    char name[CLIENT_NAME_BYTES];
    struct stream stream;
    struct slave slave;
};

struct tcp {
    struct tcp_config config; /* a copy, since the server outlasts a reload */
    struct arena arena;
    struct threads *threads;
    struct core *core;
    struct traffic *traffic;
    pthread_t thread;
    int wakeup_fd;
    int status_wakeup_fd;
    atomic_bool stopping;

    pthread_mutex_t lock;
    unsigned connected;
    /* This field and the next three are under the published lock, which a request takes anyway. */
    uint64_t requests;
    uint64_t exceptions;
    int64_t last_request_ns; /* 0 before the first */
    int64_t last_exception_ns;
    uint64_t refused;
    bool listening;
    char state[600];
    char wrong_framing_client[CLIENT_NAME_BYTES]; /* the latest */
    int64_t wrong_framing_ns;

    /* Only the TCP thread uses the fields below. */
    int epoll_fd;
    int listener;
    int64_t listen_ns; /* when to try the listener again, or NEVER while it is watched */
    int64_t idle_ns;   /* the earliest time at which a client can reach `idle_timeout_s` */
    struct client *clients;
    struct log_limit log_limit;
};

/*
 * Adds a descriptor to the epoll set. Its events carry `fd`, the address of the field that holds
 * it.
 */
static inline void tcp_watch(struct tcp *tcp, int *fd)
{
    epoll_ctl(tcp->epoll_fd, EPOLL_CTL_ADD, *fd, &(struct epoll_event){EPOLLIN, {.ptr = fd}});
}

static inline bool tcp_may_log(struct tcp *tcp)
{
    return log_limit_allows(&tcp->log_limit, "Modbus TCP", clock_now());
}

/* tcp_clients.c */
void tcp_receive(struct tcp *tcp, struct client *client);
void tcp_collect_writes(struct tcp *tcp);
void tcp_disconnect(struct tcp *tcp, struct client *client);
void tcp_disconnect_idle(struct tcp *tcp, int64_t now_ns);

/* tcp_listener.c */
void tcp_resume_listening(struct tcp *tcp);
void tcp_accept(struct tcp *tcp);
