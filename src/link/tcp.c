#include "link/tcp.h"

#include <arpa/inet.h>
#include <errno.h>
#include <fcntl.h>
#include <modbus.h>
#include <netinet/tcp.h>
#include <stdatomic.h>
#include <stdlib.h>
#include <string.h>
#include <sys/epoll.h>
#include <unistd.h>

#include "base/clock.h"
#include "base/log.h"
#include "base/text.h"
#include "base/thread.h"
#include "link/other_framing.h"
#include "link/stream.h"

#define RETRY_NS NS_PER_S
#define MISFIT_IS_NEWS_NS (600 * NS_PER_S)
#define LONG_SILENCE_NS (5 * NS_PER_S)
#define PAUSES_MISSED 3
#define EVENTS_AT_ONCE 64

/*
 *   READING --a write--> WRITING --it sends more, or hangs up--> PARKED
 *      ^----the write has ended----+-------------------------------+
 */
enum client_state {
    CLIENT_READING,
    CLIENT_WRITING,
    CLIENT_PARKED, /* not watched, since what it sends must wait */
};

struct client {
    int fd; /* -1 for a free place */
    enum client_state state;
    int64_t active_ns; /* only a whole request counts, so trickled bytes hold no place */
    int64_t longest_pause_ns;
    char name[CLIENT_NAME_BYTES];
    struct stream stream;
    struct slave slave;
};

struct tcp {
    struct tcp_config config; /* a copy, since it outlasts a reload */
    struct arena arena;
    struct module *module;
    struct traffic *traffic;
    pthread_t thread;
    int bell;
    int news_bell;
    atomic_bool stopping;

    pthread_mutex_t lock;
    unsigned connected;
    uint64_t requests; /* this one is under the core's lock, which a request takes anyway */
    uint64_t refused;
    bool listening;
    char state[600];
    char misfit[CLIENT_NAME_BYTES]; /* the last client that had the other framing */
    int64_t misfit_ns;

    /* The thread's own. */
    int events;
    int listener;
    int64_t listen_ns; /* when to try the listener again, or NEVER while it is watched */
    int64_t idle_ns;   /* no client has been idle for too long before then */
    struct client *clients;
    struct log_limit log_limit;
};

/* Each descriptor is known by the address at which it is kept. */
static void watch(struct tcp *tcp, int *fd)
{
    epoll_ctl(tcp->events, EPOLL_CTL_ADD, *fd, &(struct epoll_event){EPOLLIN, {.ptr = fd}});
}

static void show(struct tcp *tcp, const struct client *client, enum verdict verdict,
                 const uint8_t *frame, size_t length)
{
    if (!traffic_is_tapped(tcp->traffic) || length == 0)
        return;
    struct sighting sighting = {
        .time_ns = clock_now(),
        .verdict = verdict,
        .exception = verdict == VERDICT_REQUEST ? client->slave.last_exception : EXCEPTION_NONE,
        .wrapping = tcp->config.framing == TCP_FRAMING_RTU ? WRAPPING_RTU : WRAPPING_MBAP,
        .transaction = get_word(client->stream.bytes),
        .has_other_framing = verdict == VERDICT_BAD && stream_has_other_framing(&client->stream),
        .length = length < FRAME_BYTES_MAX ? length : FRAME_BYTES_MAX,
    };
    memcpy(sighting.client, client->name, sizeof sighting.client);
    memcpy(sighting.bytes, frame, sighting.length);
    traffic_show(tcp->traffic, &sighting);
}

static bool may_log(struct tcp *tcp)
{
    return log_limit_allows(&tcp->log_limit, "Modbus TCP", clock_now());
}

/* What is no request. */
static void discard(struct tcp *tcp, struct client *client)
{
    show(tcp, client, VERDICT_BAD, client->stream.bytes, client->stream.length);
    if (stream_has_other_framing(&client->stream)) {
        pthread_mutex_lock(&tcp->lock);
        memcpy(tcp->misfit, client->name, sizeof tcp->misfit);
        tcp->misfit_ns = clock_now();
        pthread_mutex_unlock(&tcp->lock);
        if (may_log(tcp))
            log_line(LOG_WARNING, "Modbus TCP: %s %s", client->name,
                     other_framing_advice(tcp->config.framing));
    }
    client->stream.length = 0;
}

static void hang_up(struct tcp *tcp, struct client *client)
{
    if (client->state == CLIENT_READING && stream_cut(&client->stream).state != STREAM_WHOLE)
        discard(tcp, client);

    /* The place is free before the client can know, so that it may come straight back. */
    pthread_mutex_lock(&tcp->lock);
    tcp->connected--;
    pthread_mutex_unlock(&tcp->lock);
    close(client->fd);
    client->fd = -1;
}

/* Returns the length of the reply's frame, 0 or REPLY_LATER. */
static size_t ask_slave(struct tcp *tcp, struct client *client, struct cut cut, int64_t now_ns,
                        uint8_t *frame)
{
    struct late_reply late;
    size_t length = REPLY_LATER;
    client->slave.core = module_lock(tcp->module);
    if (client->state == CLIENT_READING) {
        length = slave_handle_unit(&client->slave, client->stream.bytes + cut.start, cut.length,
                                   tcp->config.read_only, now_ns, frame);
    } else if (slave_collect(&client->slave, &late)) {
        length = late.length;
        memcpy(frame, late.bytes, length);
    }
    tcp->requests += length != REPLY_LATER;
    module_unlock(tcp->module);
    return length;
}

/* Returns false if the client has to wait, or has gone. */
static bool answer(struct tcp *tcp, struct client *client, struct cut cut)
{
    uint8_t reply[STREAM_REPLY_ROOM];
    int64_t now_ns = clock_now();
    size_t length = ask_slave(tcp, client, cut, now_ns, reply + cut.start);
    if (length == REPLY_LATER) {
        client->state = client->state == CLIENT_READING ? CLIENT_WRITING : client->state;
        return false;
    }
    if (client->state == CLIENT_PARKED)
        watch(tcp, &client->fd);
    client->state = CLIENT_READING;
    client->longest_pause_ns = later(client->longest_pause_ns, now_ns - client->active_ns);
    client->active_ns = now_ns;
    show(tcp, client, length ? VERDICT_REQUEST : VERDICT_NOT_A_REQUEST,
         client->stream.bytes + cut.start, cut.length);
    show(tcp, client, VERDICT_REPLY, reply + cut.start, length);
    length = stream_finish(&client->stream, cut, length, now_ns, reply);

    /* Not through libmodbus: before 3.1.11, it cannot put a transaction's id on a raw reply. */
    if (send(client->fd, reply, length, MSG_NOSIGNAL) == (ssize_t)length)
        return true;
    hang_up(tcp, client);
    return false;
}

static void answer_all(struct tcp *tcp, struct client *client)
{
    struct cut cut;
    while ((cut = stream_cut(&client->stream)).state == STREAM_WHOLE && answer(tcp, client, cut))
        continue;
    if (cut.state == STREAM_NOISE)
        discard(tcp, client);
    else if (cut.state == STREAM_BROKEN)
        hang_up(tcp, client);
}

static void receive(struct tcp *tcp, struct client *client)
{
    struct stream *stream = &client->stream;
    if (client->state != CLIENT_READING) {
        epoll_ctl(tcp->events, EPOLL_CTL_DEL, client->fd, NULL);
        client->state = CLIENT_PARKED;
        return;
    }
    int64_t now_ns = clock_now();
    if (stream_is_stale(stream, now_ns))
        discard(tcp, client);
    ssize_t count =
        recv(client->fd, stream->bytes + stream->length, sizeof stream->bytes - stream->length, 0);
    if (count > 0) {
        stream_note_bytes(stream, (size_t)count, now_ns);
        answer_all(tcp, client);
    } else if (count == 0 || errno != EAGAIN) {
        hang_up(tcp, client);
    }
}

static void collect_writes(struct tcp *tcp)
{
    bell_silence(tcp->bell);
    for (int i = 0; i < tcp->config.max_clients; i++) {
        if (tcp->clients[i].fd >= 0 && tcp->clients[i].state != CLIENT_READING)
            answer_all(tcp, &tcp->clients[i]);
    }
}

static void hang_up_on_idle(struct tcp *tcp, int64_t now_ns)
{
    int64_t timeout_ns = tcp->config.idle_timeout_s * NS_PER_S;
    tcp->idle_ns = NEVER;
    for (int i = 0; i < tcp->config.max_clients; i++) {
        struct client *client = &tcp->clients[i];
        int64_t idle_ns =
            (client->state == CLIENT_READING ? client->active_ns : now_ns) + timeout_ns;
        if (client->fd >= 0 && now_ns >= idle_ns)
            hang_up(tcp, client);
        else if (client->fd >= 0)
            tcp->idle_ns = earlier(tcp->idle_ns, idle_ns);
    }
}

static bool has_fallen_silent(const struct client *client, int64_t now_ns)
{
    return client->state == CLIENT_READING &&
           now_ns - client->active_ns >=
               later(LONG_SILENCE_NS, PAUSES_MISSED * client->longest_pause_ns);
}

/* A free one, or else that of the client that has been silent for longest. */
static struct client *find_place(struct tcp *tcp)
{
    int64_t now_ns = clock_now();
    struct client *silent = NULL;
    for (struct client *client = tcp->clients; client < tcp->clients + tcp->config.max_clients;
         client++) {
        if (client->fd < 0)
            return client;
        if (has_fallen_silent(client, now_ns) && (!silent || client->active_ns < silent->active_ns))
            silent = client;
    }
    if (!silent)
        return NULL;
    if (may_log(tcp))
        log_line(LOG_NOTICE,
                 "Modbus TCP: %s has been silent for %.0f s, and gives way to a new client",
                 silent->name, to_seconds(now_ns - silent->active_ns));
    hang_up(tcp, silent);
    return silent;
}

/* With a port, it is "address:port" or "[address]:port". */
static void name_client(const struct in6_addr *address, in_port_t port,
                        char name[CLIENT_NAME_BYTES])
{
    char text[INET6_ADDRSTRLEN];
    bool ipv4 = IN6_IS_ADDR_V4MAPPED(address);
    inet_ntop(ipv4 ? AF_INET : AF_INET6, address->s6_addr + (ipv4 ? 12 : 0), text, sizeof text);
    snprintf(name, CLIENT_NAME_BYTES, !port ? "%s" : ipv4 ? "%s:%u" : "[%s]:%u", text, ntohs(port));
}

static void refuse(struct tcp *tcp, int fd, const struct in6_addr *address, const char *reason)
{
    char name[CLIENT_NAME_BYTES];
    name_client(address, 0, name);
    if (may_log(tcp))
        log_line(LOG_WARNING, "Modbus TCP: %s is turned away: %s", name, reason);
    pthread_mutex_lock(&tcp->lock);
    tcp->refused++;
    pthread_mutex_unlock(&tcp->lock);
    close(fd);
}

static void admit(struct tcp *tcp)
{
    union {
        struct sockaddr any;
        struct sockaddr_in ipv4;
        struct sockaddr_in6 ipv6;
    } peer = {.ipv6 = {0}};
    socklen_t size = sizeof peer;
    int fd = accept4(tcp->listener, &peer.any, &size, SOCK_NONBLOCK | SOCK_CLOEXEC);
    if (fd < 0) {
        /* With no descriptor to spare, the listener would stay readable and spin us. */
        if (errno == EMFILE || errno == ENFILE) {
            epoll_ctl(tcp->events, EPOLL_CTL_DEL, tcp->listener, NULL);
            tcp->listen_ns = clock_now() + RETRY_NS;
        }
        return;
    }

    struct in6_addr address =
        peer.any.sa_family == AF_INET ? address_from_ipv4(peer.ipv4.sin_addr) : peer.ipv6.sin6_addr;
    bool allowed = tcp_config_allows(&tcp->config, &address);
    struct client *place = allowed ? find_place(tcp) : NULL;
    if (!place) {
        refuse(tcp, fd, &address,
               allowed ? "`max_clients` are connected, and none has long been silent"
                       : "it is not in `allow`");
        return;
    }
    setsockopt(fd, IPPROTO_TCP, TCP_NODELAY, &(int){1}, sizeof(int));
    pthread_mutex_lock(&tcp->lock);
    tcp->connected++;
    pthread_mutex_unlock(&tcp->lock);
    *place =
        (struct client){fd, CLIENT_READING, clock_now(), .stream = {.framing = tcp->config.framing},
                        .slave = {.source = SOURCE_TCP, .bell = tcp->bell}};
    tcp->idle_ns = earlier(tcp->idle_ns, place->active_ns + tcp->config.idle_timeout_s * NS_PER_S);
    name_client(&address, peer.any.sa_family == AF_INET ? peer.ipv4.sin_port : peer.ipv6.sin6_port,
                place->name);
    watch(tcp, &place->fd);
}

static void try_listening(struct tcp *tcp)
{
    const struct tcp_config *config = &tcp->config;
    bool ipv6 = strchr(config->listen, ':');
    char port[8];
    snprintf(port, sizeof port, "%d", config->port);
    modbus_t *modbus = must(ipv6 ? modbus_new_tcp_pi(config->listen, port)
                                 : modbus_new_tcp(config->listen, config->port));
    tcp->listener = (ipv6 ? modbus_tcp_pi_listen : modbus_tcp_listen)(modbus, SOMAXCONN);
    int cause = errno;
    modbus_free(modbus);

    char state[sizeof tcp->state];
    bool listening = tcp->listener >= 0 && fcntl(tcp->listener, F_SETFL, O_NONBLOCK) == 0;
    snprintf(state, sizeof state, "%s Modbus TCP on %s port %s",
             listening ? "Serving" : "Waiting for", config->listen, port);
    if (listening)
        text_append(state, sizeof state, "%s%s",
                    config->framing == TCP_FRAMING_RTU ? ", in RTU frames" : "",
                    config->read_only ? ", read-only" : "");
    else
        text_append(state, sizeof state, ": %s%s", strerror(cause),
                    cause == EAFNOSUPPORT || cause == EACCES || cause == EPERM
                        ? "; rtuio(8) says how to open the service's sandbox for it"
                        : "");

    pthread_mutex_lock(&tcp->lock);
    bool news = !text_equal(state, tcp->state);
    memcpy(tcp->state, state, sizeof state);
    tcp->listening = listening;
    pthread_mutex_unlock(&tcp->lock);
    if (news) {
        log_line(listening ? LOG_INFO : LOG_ERR, "%s", state);
        bell_ring(tcp->news_bell);
    }
}

static void resume_listening(struct tcp *tcp)
{
    if (tcp->listener < 0)
        try_listening(tcp);
    tcp->listen_ns = tcp->listener < 0 ? clock_now() + RETRY_NS : NEVER;
    if (tcp->listener >= 0)
        watch(tcp, &tcp->listener);
}

/* Returns how many milliseconds it may sleep, or -1. */
static int do_timed_work(struct tcp *tcp)
{
    int64_t now_ns = clock_now();
    if (now_ns >= tcp->listen_ns)
        resume_listening(tcp);
    if (now_ns >= tcp->idle_ns)
        hang_up_on_idle(tcp, now_ns);
    int64_t due_ns = earlier(tcp->listen_ns, tcp->idle_ns);
    return due_ns == NEVER ? -1 : (int)((due_ns - now_ns) / NS_PER_MS) + 1;
}

static void *serve(void *argument)
{
    struct tcp *tcp = argument;
    while (!tcp->stopping) {
        struct epoll_event ready[EVENTS_AT_ONCE];
        int count = epoll_wait(tcp->events, ready, EVENTS_AT_ONCE, do_timed_work(tcp));
        bool knocked = false;
        for (int i = 0; i < count; i++) {
            int *fd = ready[i].data.ptr;
            knocked |= fd == &tcp->listener;
            if (fd == &tcp->bell)
                collect_writes(tcp);
            else if (fd != &tcp->listener && *fd >= 0)
                receive(tcp, (struct client *)fd);
        }
        /* Last, so that a client who has just left has made room. */
        if (knocked)
            admit(tcp);
    }
    collect_writes(tcp);
    return NULL;
}

struct tcp *tcp_create(const struct tcp_config *config, struct module *module,
                       struct traffic *traffic, int news_bell, int own_bell)
{
    if (!config->fingerprint)
        return NULL;
    struct tcp *tcp = allocate(1, sizeof *tcp);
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
    tcp->module = module;
    tcp->traffic = traffic;
    tcp->news_bell = news_bell;
    tcp->bell = own_bell;
    tcp->events = events_create();
    tcp->listener = -1;
    tcp->idle_ns = NEVER;
    lock_init(&tcp->lock);
    watch(tcp, &tcp->bell);
    resume_listening(tcp);
    tcp->thread = thread_start("tcp", serve, tcp);
    return tcp;
}

void tcp_destroy(struct tcp *tcp)
{
    if (!tcp)
        return;
    tcp->stopping = true;
    bell_ring(tcp->bell);
    pthread_join(tcp->thread, NULL);
    for (int i = 0; i < tcp->config.max_clients; i++) {
        if (tcp->clients[i].fd < 0)
            continue;
        module_lock(tcp->module);
        slave_withdraw(&tcp->clients[i].slave, clock_now());
        module_unlock(tcp->module);
        hang_up(tcp, &tcp->clients[i]);
    }
    if (tcp->listener >= 0)
        close(tcp->listener);
    close(tcp->events);
    pthread_mutex_destroy(&tcp->lock);
    arena_release(&tcp->arena);
    free(tcp);
}

bool tcp_matches(const struct tcp *tcp, const struct tcp_config *config)
{
    return text_equal(tcp ? tcp->config.fingerprint : NULL, config->fingerprint);
}

json_t *tcp_describe(struct tcp *tcp)
{
    if (!tcp)
        return json_null();
    module_lock(tcp->module);
    json_int_t requests = (json_int_t)tcp->requests;
    module_unlock(tcp->module);
    pthread_mutex_lock(&tcp->lock);
    json_t *description = json_pack("{so sb si sI sI}", "state", json_text(tcp->state), "listening",
                                    tcp->listening, "clients", (int)tcp->connected, "requests",
                                    requests, "refused", (json_int_t)tcp->refused);
    pthread_mutex_unlock(&tcp->lock);
    return description;
}

json_t *tcp_diagnose(struct tcp *tcp)
{
    if (!tcp)
        return NULL;
    json_t *text = NULL;
    pthread_mutex_lock(&tcp->lock);
    if (tcp->misfit[0] && clock_now() - tcp->misfit_ns < MISFIT_IS_NEWS_NS)
        text = json_format("The client %s %s.", tcp->misfit,
                           other_framing_advice(tcp->config.framing));
    pthread_mutex_unlock(&tcp->lock);
    return text;
}
