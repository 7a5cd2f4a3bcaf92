#include "web/listener.h"

#include <errno.h>
#include <netdb.h>
#include <stdlib.h>
#include <string.h>
#include <sysexits.h>
#include <unistd.h>

#include "base/text.h"
#include "companion/launch.h"
#include "web/routes.h"

#define PORT_DEFAULT 8502
#define CONNECTIONS_MAX 128U
#define CONNECTIONS_PER_ADDRESS_MAX 64U
#define IDLE_S 15U
#define HEADERS_BYTES_MAX ((size_t)32 * 1024)
#define TLS_VERSIONS "NORMAL:-VERS-ALL:+VERS-TLS1.3:+VERS-TLS1.2"

static bool find_address(struct listener *listener, const struct invocation *call)
{
    const char *host = option(call, "listen");
    long port = PORT_DEFAULT;
    if (option(call, "port") &&
        !parse_integer(call, "--port", option(call, "port"), 1, UINT16_MAX, &port))
        return false;
    if (!host || text_equal(host, "localhost"))
        host = "127.0.0.1";
    char service[8];
    struct addrinfo *found;
    snprintf(service, sizeof service, "%ld", port);
    if (getaddrinfo(host, service,
                    &(struct addrinfo){.ai_flags = AI_NUMERICHOST, .ai_socktype = SOCK_STREAM},
                    &found) != 0) {
        usage_error(call,
                    "--listen is \"%s\", and must be an address with no port, such as "
                    "192.168.1.20, or 0.0.0.0 or :: for all",
                    host);
        return false;
    }
    memcpy(&listener->address, found->ai_addr, found->ai_addrlen);
    listener->address_length = found->ai_addrlen;
    freeaddrinfo(found);
    bool six = listener->address.ss_family == AF_INET6;
    snprintf(listener->url, sizeof listener->url, "http%s://%s%s%s:%ld/",
             option(call, "cert") ? "s" : "", six ? "[" : "", host, six ? "]" : "", port);
    return true;
}

int listener_prepare(struct listener *listener, const struct invocation *call)
{
    const char *certificate = option(call, "cert");
    const char *key = option(call, "key") ? option(call, "key") : certificate;
    if (!find_address(listener, call))
        return EXIT_USAGE;
    if (!certificate)
        return key ? usage_error(call, "--key needs --cert") : EXIT_SUCCESS;
    listener->certificate = launch_read_file(call, certificate, certificate);
    listener->key = listener->certificate ? launch_read_file(call, key, key) : NULL;
    return listener->key ? EXIT_SUCCESS : EX_CONFIG;
}

static int open_port(const struct listener *listener)
{
    int fd = socket(listener->address.ss_family, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
    if (fd < 0)
        return -1;
    setsockopt(fd, SOL_SOCKET, SO_REUSEADDR, &(int){1}, sizeof(int));
    if (bind(fd, (const struct sockaddr *)&listener->address, listener->address_length) == 0 &&
        listen(fd, (int)CONNECTIONS_MAX) == 0)
        return fd;
    int cause = errno;
    close(fd);
    errno = cause;
    return -1;
}

int listener_start(struct listener *listener, struct site *site)
{
    int fd = open_port(listener);
    if (fd < 0)
        return command_error(
            site->call, "cannot listen on %s: %s%s", listener->url, strerror(errno),
            errno == EACCES ? "; rtuio-web(8) has the drop-in for a port below 1024" : "");
    struct MHD_OptionItem tls[] = {
        {listener->certificate ? MHD_OPTION_HTTPS_MEM_CERT : MHD_OPTION_END, 0,
         listener->certificate},
        {MHD_OPTION_HTTPS_MEM_KEY, 0, listener->key},
        {MHD_OPTION_HTTPS_PRIORITIES, 0, (char[]){TLS_VERSIONS}},
        {MHD_OPTION_END, 0, NULL},
    };
    unsigned flags = MHD_USE_THREAD_PER_CONNECTION | MHD_USE_POLL_INTERNAL_THREAD | MHD_USE_ITC |
                     (listener->certificate ? MHD_USE_TLS : 0) |
                     (listener->address.ss_family == AF_INET6 ? MHD_USE_IPv6 : 0);
    /* clang-format off */
    listener->server = MHD_start_daemon(flags, 0, NULL, NULL, routes_handle, site,
        MHD_OPTION_LISTEN_SOCKET, fd,
        MHD_OPTION_NOTIFY_COMPLETED, routes_finish, NULL,
        MHD_OPTION_CONNECTION_LIMIT, CONNECTIONS_MAX,
        MHD_OPTION_PER_IP_CONNECTION_LIMIT, CONNECTIONS_PER_ADDRESS_MAX,
        MHD_OPTION_CONNECTION_TIMEOUT, IDLE_S,
        MHD_OPTION_CONNECTION_MEMORY_LIMIT, HEADERS_BYTES_MAX,
        MHD_OPTION_THREAD_STACK_SIZE, (size_t)1024 * 1024,
        MHD_OPTION_ARRAY, tls,
        MHD_OPTION_END);
    /* clang-format on */
    if (listener->server)
        return EXIT_SUCCESS;
    if (!listener->certificate)
        return command_error(site->call, "libmicrohttpd does not start");
    command_error(site->call, "TLS needs a certificate and its key, in PEM and with no passphrase; "
                              "the key is in --key, or else in --cert too");
    return EX_CONFIG;
}

void listener_release(struct listener *listener)
{
    if (listener->server)
        MHD_stop_daemon(listener->server);
    free(listener->certificate);
    free(listener->key);
}
