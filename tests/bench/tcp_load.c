/*
 * Usage: tcp_load PORT CLIENTS MILLISECONDS SERVER_PID FUNCTION QUANTITY
 * Keeps one read outstanding on each connection to the loopback interface. Prints the number of
 * replies, and in nanoseconds the time that they took, the server's CPU time and its own.
 */
#include <arpa/inet.h>
#include <err.h>
#include <inttypes.h>
#include <netinet/tcp.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/epoll.h>
#include <unistd.h>

#include "tcp_read.h"
#include "util/clock.h"

#define CLIENTS_MAX 64
#define CONNECT_TRIES 1000
#define PATIENCE_MS 5000
#define WARM_UP_NS (30 * NS_PER_MS)

static uint8_t read_request[READ_REQUEST_BYTES] = {0, 1, 0, 0, 0, 6, 5};

static int connect_to(uint16_t port)
{
    struct sockaddr_in address = {
        .sin_family = AF_INET, .sin_port = htons(port), .sin_addr = {htonl(INADDR_LOOPBACK)}};
    for (int tries = 0; tries < CONNECT_TRIES; tries++) {
        int fd = socket(AF_INET, SOCK_STREAM, 0);
        if (connect(fd, (struct sockaddr *)&address, sizeof address) == 0) {
            setsockopt(fd, IPPROTO_TCP, TCP_NODELAY, &(int){1}, sizeof(int));
            return fd;
        }
        close(fd);
        clock_sleep_until(clock_now() + 5 * NS_PER_MS);
    }
    errx(1, "no server listens on port %d", port);
}

static void ask(int fd)
{
    if (send(fd, read_request, sizeof read_request, MSG_NOSIGNAL) != sizeof read_request)
        err(1, "cannot send");
}

static void take_reply(int fd)
{
    uint8_t head[READ_REPLY_HEAD_BYTES];
    uint8_t reply[READ_REPLY_BYTES_MAX];
    ssize_t length = (ssize_t)begin_read_reply(read_request, head);
    if (recv(fd, reply, sizeof reply, 0) != length || memcmp(reply, head, sizeof head) != 0)
        errx(1, "a reply is wrong");
}

/* One wait serves every connection that is ready. Returns the number of replies. */
static int64_t keep_asking(int epoll, int64_t until_ns)
{
    int64_t replies = 0;
    while (clock_now() < until_ns) {
        struct epoll_event events[CLIENTS_MAX];
        int ready = epoll_wait(epoll, events, CLIENTS_MAX, PATIENCE_MS);
        if (ready <= 0)
            errx(1, "the server does not answer");
        for (int i = 0; i < ready; i++) {
            take_reply(events[i].data.fd);
            ask(events[i].data.fd);
        }
        replies += ready;
    }
    return replies;
}

static int64_t busy_ns(pid_t pid)
{
    clockid_t clock;
    struct timespec time;
    if (clock_getcpuclockid(pid, &clock) != 0 || clock_gettime(clock, &time) != 0)
        errx(1, "process %d has gone", pid);
    return time.tv_sec * NS_PER_S + time.tv_nsec;
}

int main(int argc, char **argv)
{
    if (argc != 7)
        return 2;
    read_request[7] = (uint8_t)strtol(argv[5], NULL, 10);
    put_word(read_request + 10, (unsigned)strtoul(argv[6], NULL, 10));
    int epoll = epoll_create1(0);
    for (long clients = strtol(argv[2], NULL, 10); clients > 0; clients--) {
        int fd = connect_to((uint16_t)strtol(argv[1], NULL, 10));
        epoll_ctl(epoll, EPOLL_CTL_ADD, fd, &(struct epoll_event){EPOLLIN | EPOLLET, {.fd = fd}});
        ask(fd);
    }
    keep_asking(epoll, clock_now() + WARM_UP_NS);

    pid_t server = (pid_t)strtol(argv[4], NULL, 10);
    int64_t server_ns = busy_ns(server);
    int64_t own_ns = busy_ns(getpid());
    int64_t start_ns = clock_now();
    int64_t replies = keep_asking(epoll, start_ns + strtol(argv[3], NULL, 10) * NS_PER_MS);
    printf("%" PRId64 " %" PRId64 " %" PRId64 " %" PRId64 "\n", replies, clock_now() - start_ns,
           busy_ns(server) - server_ns, busy_ns(getpid()) - own_ns);
    return 0;
}
