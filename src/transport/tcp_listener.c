/* The TCP server's listening socket: binds it, and accepts or refuses each new client. */
#include <arpa/inet.h>
#include <errno.h>
#include <fcntl.h>
#include <modbus.h>
#include <netinet/tcp.h>
#include <string.h>
#include <unistd.h>

#include "transport/tcp_private.h"
#include "util/str.h"

#define RETRY_NS NS_PER_S
#define IDLE_MIN_NS (5 * NS_PER_S)
#define IDLE_MISSED_POLLS 3

static bool is_idle(const struct client *client, int64_t now_ns)
{
    return client->state == CLIENT_READING &&
           now_ns - client->active_ns >=
               later(IDLE_MIN_NS, IDLE_MISSED_POLLS * client->longest_pause_ns);
}

/*
 * Returns a free slot. If there is none, disconnects the client that has been idle longest and
 * returns its slot, or NULL if no client is idle.
 */
static struct client *take_slot(struct tcp *tcp)
{
    int64_t now_ns = clock_now();
    struct client *idlest = NULL;
    for (struct client *client = tcp->clients; client < tcp->clients + tcp->config.max_clients;
         client++) {
        if (client->fd < 0)
            return client;
        if (is_idle(client, now_ns) && (!idlest || client->active_ns < idlest->active_ns))
            idlest = client;
    }
    if (!idlest)
        return NULL;
    if (tcp_may_log(tcp))
        log_line(LOG_NOTICE,
                 "Modbus TCP: %s has been silent for %.0f s, and gives way to a new client",
                 idlest->name, to_seconds(now_ns - idlest->active_ns));
    tcp_disconnect(tcp, idlest);
    return idlest;
}

/* Formats "address:port" or "[address]:port", or only the address if `port` is 0. */
static void format_client_name(const struct in6_addr *address, in_port_t port,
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
    format_client_name(address, 0, name);
    if (tcp_may_log(tcp))
        log_line(LOG_WARNING, "Modbus TCP: %s is turned away: %s", name, reason);
    pthread_mutex_lock(&tcp->lock);
    tcp->refused++;
    pthread_mutex_unlock(&tcp->lock);
    close(fd);
}

void tcp_accept(struct tcp *tcp)
{
    union {
        struct sockaddr any;
        struct sockaddr_in ipv4;
        struct sockaddr_in6 ipv6;
    } peer = {.ipv6 = {0}};
    socklen_t size = sizeof peer;
    int fd = accept4(tcp->listener, &peer.any, &size, SOCK_NONBLOCK | SOCK_CLOEXEC);
    if (fd < 0) {
        /*
         * With no descriptor to spare, the listener would stay readable and the thread would spin.
         */
        if (errno == EMFILE || errno == ENFILE) {
            epoll_ctl(tcp->epoll_fd, EPOLL_CTL_DEL, tcp->listener, NULL);
            tcp->listen_ns = clock_now() + RETRY_NS;
        }
        return;
    }

    struct in6_addr address =
        peer.any.sa_family == AF_INET ? address_from_ipv4(peer.ipv4.sin_addr) : peer.ipv6.sin6_addr;
    bool allowed = tcp_config_allows(&tcp->config, &address);
    struct client *slot = allowed ? take_slot(tcp) : NULL;
    if (!slot) {
        refuse(tcp, fd, &address,
               allowed ? "`max_clients` are connected, and none has long been silent"
                       : "it is not in `allow`");
        return;
    }
    setsockopt(fd, IPPROTO_TCP, TCP_NODELAY, &(int){1}, sizeof(int));
    pthread_mutex_lock(&tcp->lock);
    tcp->connected++;
    pthread_mutex_unlock(&tcp->lock);
    *slot =
        (struct client){fd, CLIENT_READING, clock_now(), .stream = {.framing = tcp->config.framing},
                        .slave = {tcp->core, SOURCE_TCP, tcp->wakeup_fd, .threads = tcp->threads}};
    tcp->idle_ns = earlier(tcp->idle_ns, slot->active_ns + tcp->config.idle_timeout_s * NS_PER_S);
    format_client_name(&address,
                       peer.any.sa_family == AF_INET ? peer.ipv4.sin_port : peer.ipv6.sin6_port,
                       slot->name);
    tcp_watch(tcp, &slot->fd);
}

static void try_listening(struct tcp *tcp)
{
    const struct tcp_config *config = &tcp->config;
    bool ipv6 = strchr(config->listen, ':');
    char port[8];
    snprintf(port, sizeof port, "%d", config->port);
    modbus_t *modbus = xcheck(ipv6 ? modbus_new_tcp_pi(config->listen, port)
                                   : modbus_new_tcp(config->listen, config->port));
    tcp->listener = (ipv6 ? modbus_tcp_pi_listen : modbus_tcp_listen)(modbus, SOMAXCONN);
    int cause = errno;
    modbus_free(modbus);

    char state[sizeof tcp->state];
    bool listening = tcp->listener >= 0 && fcntl(tcp->listener, F_SETFL, O_NONBLOCK) == 0;
    snprintf(state, sizeof state, "%s Modbus TCP on %s port %s",
             listening ? "Serving" : "Waiting for", config->listen, port);
    if (listening)
        str_append(state, sizeof state, "%s%s",
                   config->framing == TCP_FRAMING_RTU ? ", in RTU frames" : "",
                   config->read_only ? ", read-only" : "");
    else
        str_append(state, sizeof state, ": %s%s", strerror(cause),
                   cause == EAFNOSUPPORT || cause == EACCES || cause == EPERM
                       ? "; rtuio(8) says how to open the service's sandbox for it"
                       : "");

    pthread_mutex_lock(&tcp->lock);
    bool changed = !str_equal(state, tcp->state);
    memcpy(tcp->state, state, sizeof state);
    tcp->listening = listening;
    pthread_mutex_unlock(&tcp->lock);
    if (changed) {
        log_line(listening ? LOG_INFO : LOG_ERR, "%s", state);
        wakeup_signal(tcp->status_wakeup_fd);
    }
}

void tcp_resume_listening(struct tcp *tcp)
{
    if (tcp->listener < 0)
        try_listening(tcp);
    tcp->listen_ns = tcp->listener < 0 ? clock_now() + RETRY_NS : NEVER;
    if (tcp->listener >= 0)
        tcp_watch(tcp, &tcp->listener);
}
