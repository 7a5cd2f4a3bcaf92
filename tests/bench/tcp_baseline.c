/*
 * Usage: tcp_baseline libmodbus|select|threads|epoll PORT
 * The servers that rtuio is measured against, on the loopback interface: the usual libmodbus loops
 * for one client and for many, and a canned reply from a thread for each client or from one for
 * all.
 */
#include <modbus.h>
#include <netinet/in.h>
#include <netinet/tcp.h>
#include <pthread.h>
#include <stdlib.h>
#include <sys/epoll.h>
#include <sys/select.h>
#include <unistd.h>

#include "tcp_read.h"
#include "util/memory.h"
#include "util/str.h"

#define EVENTS_MAX 64

static bool answer(modbus_t *modbus, modbus_mapping_t *map)
{
    uint8_t request[MODBUS_TCP_MAX_ADU_LENGTH];
    int length = modbus_receive(modbus, request);
    if (length > 0)
        modbus_reply(modbus, request, length, map);
    return length >= 0;
}

static void serve_one(modbus_t *modbus, modbus_mapping_t *map, int listener)
{
    if (modbus_tcp_accept(modbus, &listener) < 0)
        return;
    while (answer(modbus, map))
        continue;
}

static void serve_with_select(modbus_t *modbus, modbus_mapping_t *map, int listener)
{
    fd_set watched;
    FD_ZERO(&watched);
    FD_SET(listener, &watched);
    int last_fd = listener;
    for (fd_set ready = watched; select(last_fd + 1, &ready, NULL, NULL, NULL) > 0;
         ready = watched) {
        for (int fd = listener + 1; fd <= last_fd; fd++) {
            if (FD_ISSET(fd, &ready) && modbus_set_socket(modbus, fd) == 0 &&
                !answer(modbus, map)) {
                close(fd);
                FD_CLR(fd, &watched);
            }
        }
        int client = FD_ISSET(listener, &ready) ? accept(listener, NULL, NULL) : -1;
        if (client >= 0) {
            FD_SET(client, &watched);
            last_fd = client > last_fd ? client : last_fd;
        }
    }
}

static int accept_client(int listener)
{
    int fd = accept(listener, NULL, NULL);
    if (fd < 0)
        abort();
    setsockopt(fd, IPPROTO_TCP, TCP_NODELAY, &(int){1}, sizeof(int));
    return fd;
}

/* Closes the connection and returns false once the client has gone. */
static bool answer_canned(int fd)
{
    uint8_t request[READ_REQUEST_BYTES];
    uint8_t reply[READ_REPLY_BYTES_MAX] = {0};
    if (recv(fd, request, sizeof request, MSG_WAITALL) == sizeof request &&
        send(fd, reply, begin_read_reply(request, reply), MSG_NOSIGNAL) > 0)
        return true;
    close(fd);
    return false;
}

static void *keep_answering_canned(void *argument)
{
    int fd = *(int *)argument;
    free(argument);
    while (answer_canned(fd))
        continue;
    return NULL;
}

static void serve_canned_with_threads(int listener)
{
    for (;;) {
        pthread_t thread;
        int *argument = xcalloc(1, sizeof *argument);
        *argument = accept_client(listener);
        if (pthread_create(&thread, NULL, keep_answering_canned, argument) != 0)
            abort();
        pthread_detach(thread);
    }
}

static void watch(int epoll, int fd)
{
    epoll_ctl(epoll, EPOLL_CTL_ADD, fd, &(struct epoll_event){EPOLLIN, {.fd = fd}});
}

static void serve_canned_with_epoll(int listener)
{
    int epoll = epoll_create1(0);
    watch(epoll, listener);
    struct epoll_event events[EVENTS_MAX];
    for (int ready; (ready = epoll_wait(epoll, events, EVENTS_MAX, -1)) > 0;) {
        for (int i = 0; i < ready; i++) {
            if (events[i].data.fd == listener)
                watch(epoll, accept_client(listener));
            else
                answer_canned(events[i].data.fd);
        }
    }
}

int main(int argc, char **argv)
{
    if (argc != 3)
        return 2;
    modbus_t *modbus = xcheck(modbus_new_tcp("127.0.0.1", (int)strtol(argv[2], NULL, 10)));
    modbus_mapping_t *map =
        xcheck(modbus_mapping_new(MODBUS_MAX_READ_BITS, 0, MODBUS_MAX_READ_REGISTERS, 0));
    int listener = modbus_tcp_listen(modbus, SOMAXCONN);
    if (listener < 0)
        return 1;
    if (str_equal(argv[1], "threads"))
        serve_canned_with_threads(listener);
    else if (str_equal(argv[1], "epoll"))
        serve_canned_with_epoll(listener);
    else if (str_equal(argv[1], "select"))
        serve_with_select(modbus, map, listener);
    else
        serve_one(modbus, map, listener);
    modbus_mapping_free(map);
    modbus_free(modbus);
    return 0;
}
