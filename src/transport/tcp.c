#include "transport/tcp.h"

#include <stdlib.h>
#include <unistd.h>

#include "transport/other_framing.h"
#include "transport/tcp_private.h"
#include "util/str.h"

#define WRONG_FRAMING_SHOWN_NS (600 * NS_PER_S)
#define EVENTS_AT_ONCE 64

/*
 * Retries the listener and disconnects idle clients when due. Returns the time-out for
 * epoll_wait().
 */
static int do_timed_work(struct tcp *tcp)
{
    int64_t now_ns = clock_now();
    if (now_ns >= tcp->listen_ns)
        tcp_resume_listening(tcp);
    if (now_ns >= tcp->idle_ns)
        tcp_disconnect_idle(tcp, now_ns);
    int64_t due_ns = earlier(tcp->listen_ns, tcp->idle_ns);
    return due_ns == NEVER ? -1 : (int)((due_ns - now_ns) / NS_PER_MS) + 1;
}

static void *serve(void *argument)
{
    struct tcp *tcp = argument;
    while (!tcp->stopping) {
        struct epoll_event ready[EVENTS_AT_ONCE];
        int count = epoll_wait(tcp->epoll_fd, ready, EVENTS_AT_ONCE, do_timed_work(tcp));
        bool has_new_client = false;
        for (int i = 0; i < count; i++) {
            int *fd = ready[i].data.ptr;
            has_new_client |= fd == &tcp->listener;
            if (fd == &tcp->wakeup_fd)
                tcp_collect_writes(tcp);
            else if (fd != &tcp->listener && *fd >= 0)
                tcp_receive(tcp, (struct client *)fd);
        }
        /* Accept last, so that the slot of a client that has just left is free. */
        if (has_new_client)
            tcp_accept(tcp);
    }
    tcp_collect_writes(tcp);
    return NULL;
}

struct tcp *tcp_create(const struct tcp_config *config, struct threads *threads,
                       struct traffic *traffic, int status_wakeup_fd, int own_wakeup_fd)
{
    if (!config->fingerprint)
        return NULL;
    struct tcp *tcp = xcalloc(1, sizeof *tcp);
    struct arena *arena = &tcp->arena;
    tcp->config = *config;
    tcp->config.fingerprint = arena_format(arena, "%s", config->fingerprint);
    tcp->config.listen = arena_format(arena, "%s", config->listen);
    tcp->config.allow.items = NULL;
    tcp->config.networks =
        arena_copy(arena, config->networks, config->allow.count * sizeof *config->networks);
    tcp->clients = arena_allocate(arena, (size_t)config->max_clients, sizeof *tcp->clients);
    for (int i = 0; i < config->max_clients; i++)
        tcp->clients[i].fd = -1;
    tcp->threads = threads;
    tcp->core = core_lock(threads);
    core_unlock(threads);
    tcp->traffic = traffic;
    tcp->status_wakeup_fd = status_wakeup_fd;
    tcp->wakeup_fd = own_wakeup_fd;
    tcp->epoll_fd = xepoll_create();
    tcp->listener = -1;
    tcp->idle_ns = NEVER;
    lock_init(&tcp->lock);
    tcp_watch(tcp, &tcp->wakeup_fd);
    tcp_resume_listening(tcp);
    tcp->thread = thread_start("tcp", serve, tcp);
    return tcp;
}

void tcp_destroy(struct tcp *tcp)
{
    if (!tcp)
        return;
    tcp->stopping = true;
    wakeup_signal(tcp->wakeup_fd);
    pthread_join(tcp->thread, NULL);
    for (int i = 0; i < tcp->config.max_clients; i++) {
        if (tcp->clients[i].fd < 0)
            continue;
        published_lock(&tcp->core->published);
        slave_cancel_deferred(&tcp->clients[i].slave, clock_now());
        published_unlock(&tcp->core->published);
        tcp_disconnect(tcp, &tcp->clients[i]);
    }
    if (tcp->listener >= 0)
        close(tcp->listener);
    close(tcp->epoll_fd);
    pthread_mutex_destroy(&tcp->lock);
    arena_release(&tcp->arena);
    free(tcp);
}

bool tcp_matches(const struct tcp *tcp, const struct tcp_config *config)
{
    return str_equal(tcp ? tcp->config.fingerprint : NULL, config->fingerprint);
}

json_t *tcp_describe(struct tcp *tcp)
{
    if (!tcp)
        return json_null();
    published_lock(&tcp->core->published);
    json_int_t requests = (json_int_t)tcp->requests;
    json_int_t exceptions = (json_int_t)tcp->exceptions;
    int64_t last_request_ns = tcp->last_request_ns;
    int64_t last_exception_ns = tcp->last_exception_ns;
    published_unlock(&tcp->core->published);
    int64_t now_ns = clock_now();
    pthread_mutex_lock(&tcp->lock);
    json_t *description = json_pack(
        "{so sb si sI sI sI so so}", "state", json_text(tcp->state), "listening", tcp->listening,
        "clients", (int)tcp->connected, "requests", requests, "refused", (json_int_t)tcp->refused,
        "exceptions", exceptions, "last_request_s", json_age(last_request_ns, now_ns),
        "last_exception_s", json_age(last_exception_ns, now_ns));
    pthread_mutex_unlock(&tcp->lock);
    return description;
}

json_t *tcp_diagnose(struct tcp *tcp)
{
    if (!tcp)
        return NULL;
    json_t *text = NULL;
    pthread_mutex_lock(&tcp->lock);
    if (tcp->wrong_framing_client[0] &&
        clock_now() - tcp->wrong_framing_ns < WRONG_FRAMING_SHOWN_NS)
        text = json_format("The client %s %s.", tcp->wrong_framing_client,
                           other_framing_advice(tcp->config.framing));
    pthread_mutex_unlock(&tcp->lock);
    return text;
}
