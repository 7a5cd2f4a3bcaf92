/* Reads each TCP client's requests, passes them to its slave, and sends the replies. */
#include <errno.h>
#include <string.h>
#include <sys/ioctl.h>
#include <sys/socket.h>
#include <unistd.h>

#include "transport/other_framing.h"
#include "transport/tcp_private.h"

static void capture(struct tcp *tcp, const struct client *client, enum verdict verdict,
                    const uint8_t *frame, size_t length)
{
    if (!traffic_is_capturing(tcp->traffic) || length == 0)
        return;
    struct frame_record record = {
        .time_ns = clock_now(),
        .verdict = verdict,
        .exception = verdict == VERDICT_REQUEST ? client->slave.last_exception : EXCEPTION_NONE,
        .frame_format = tcp->config.framing == TCP_FRAMING_RTU ? FRAME_RTU : FRAME_MBAP,
        .transaction = get_word(client->stream.bytes),
        .has_other_framing = verdict == VERDICT_BAD && stream_has_other_framing(&client->stream),
        .length = length < FRAME_BYTES_MAX ? length : FRAME_BYTES_MAX,
    };
    memcpy(record.client, client->name, sizeof record.client);
    memcpy(record.bytes, frame, record.length);
    traffic_capture(tcp->traffic, &record);
}

/* Discards bytes that are not a request, and warns if they are a request in the other framing. */
static void discard(struct tcp *tcp, struct client *client)
{
    capture(tcp, client, VERDICT_BAD, client->stream.bytes, client->stream.length);
    if (stream_has_other_framing(&client->stream)) {
        pthread_mutex_lock(&tcp->lock);
        memcpy(tcp->wrong_framing_client, client->name, sizeof tcp->wrong_framing_client);
        tcp->wrong_framing_ns = clock_now();
        pthread_mutex_unlock(&tcp->lock);
        if (tcp_may_log(tcp))
            log_line(LOG_WARNING, "Modbus TCP: %s %s", client->name,
                     other_framing_advice(tcp->config.framing));
    }
    arrivals_drop(&client->arrivals, client->stream.length);
    client->stream.length = 0;
}

void tcp_disconnect(struct tcp *tcp, struct client *client)
{
    if (client->state == CLIENT_READING && stream_peek(&client->stream).state != STREAM_COMPLETE)
        discard(tcp, client);

    /*
     * The count goes down before the socket closes, so that a client that reconnects at once is not
     * counted twice.
     */
    pthread_mutex_lock(&tcp->lock);
    tcp->connected--;
    pthread_mutex_unlock(&tcp->lock);
    close(client->fd);
    client->fd = -1;
}

static void set_epoll_events(struct tcp *tcp, struct client *client, uint32_t events)
{
    epoll_ctl(tcp->epoll_fd, EPOLL_CTL_MOD, client->fd,
              &(struct epoll_event){events, {.ptr = &client->fd}});
}

/*
 * Leaves a client's new bytes in the socket while its write is in progress, and records when they
 * came.
 */
static void pause_reading(struct tcp *tcp, struct client *client, int64_t now_ns)
{
    int unread = 0;
    ioctl(client->fd, FIONREAD, &unread);
    arrivals_note(&client->arrivals, client->stream.length + (size_t)unread, now_ns);
    if (client->state != CLIENT_PAUSED)
        set_epoll_events(tcp, client, EPOLLIN | EPOLLET);
    client->state = CLIENT_PAUSED;
}

/*
 * Passes a new request to the slave, or collects a deferred one. Returns the length of the reply, 0
 * or REPLY_LATER.
 */
static size_t call_slave(struct tcp *tcp, struct client *client, struct request_span span,
                         int64_t now_ns, uint8_t *frame)
{
    struct late_reply late;
    size_t length = REPLY_LATER;
    if (client->state == CLIENT_READING) {
        client->taken_up_ns = now_ns;
        client->slave.queued_ns = now_ns - arrivals_time_of(&client->arrivals, span.consumed);
    }
    client->slave.gives_way = !tcp->stopping;
    published_lock(&tcp->core->published);
    if (!client->slave.deferred) {
        length = slave_handle_tcp(&client->slave, client->stream.bytes + span.start, span.length,
                                  tcp->config.read_only, client->taken_up_ns, frame);
    } else if (slave_collect(&client->slave, &late)) {
        length = late.length;
        memcpy(frame, late.bytes, length);
    }
    tcp->requests += length != REPLY_LATER && length > 0;
    tcp->last_request_ns = length > 0 ? now_ns : tcp->last_request_ns;
    if (length != REPLY_LATER && length > 1 && frame[1] & FC_EXCEPTION_FLAG) {
        tcp->exceptions++;
        tcp->last_exception_ns = now_ns;
    }
    published_unlock(&tcp->core->published);
    return length;
}

/* Answers one request. Returns false if the request is deferred or the client has gone. */
static bool answer(struct tcp *tcp, struct client *client, struct request_span span, int64_t now_ns)
{
    uint8_t reply[STREAM_REPLY_BYTES_MAX];
    size_t length = call_slave(tcp, client, span, now_ns, reply + span.start);
    if (length == REPLY_LATER) {
        client->state = client->state == CLIENT_READING ? CLIENT_WRITING : client->state;
        return false;
    }
    if (client->state == CLIENT_PAUSED)
        set_epoll_events(tcp, client, EPOLLIN);
    client->state = CLIENT_READING;
    if (length > 0) {
        client->longest_pause_ns = later(client->longest_pause_ns, now_ns - client->active_ns);
        client->active_ns = now_ns;
    }
    capture(tcp, client, length ? VERDICT_REQUEST : VERDICT_NOT_A_REQUEST,
            client->stream.bytes + span.start, span.length);
    capture(tcp, client, VERDICT_REPLY, reply + span.start, length);
    arrivals_drop(&client->arrivals, span.consumed);
    length = stream_finish(&client->stream, span, length, now_ns, reply);

    /* libmodbus is not used here: before 3.1.11 it cannot put a transaction id on a raw reply. */
    if (send(client->fd, reply, length, MSG_NOSIGNAL) == (ssize_t)length)
        return true;
    tcp_disconnect(tcp, client);
    return false;
}

/*
 * Answers the client's complete requests. They share one `now_ns`, so only those behind a slow
 * write count as having waited.
 */
static void answer_all(struct tcp *tcp, struct client *client, int64_t now_ns)
{
    struct request_span span;
    while ((span = stream_peek(&client->stream)).state == STREAM_COMPLETE &&
           answer(tcp, client, span, now_ns))
        continue;
    if (span.state == STREAM_NOISE)
        discard(tcp, client);
    else if (span.state == STREAM_BROKEN)
        tcp_disconnect(tcp, client);
}

void tcp_receive(struct tcp *tcp, struct client *client)
{
    struct stream *stream = &client->stream;
    int64_t now_ns = clock_now();
    if (client->state != CLIENT_READING) {
        pause_reading(tcp, client, now_ns);
        return;
    }
    if (stream_is_stale(stream, now_ns))
        discard(tcp, client);
    ssize_t count =
        recv(client->fd, stream->bytes + stream->length, sizeof stream->bytes - stream->length, 0);
    if (count > 0) {
        stream_note_bytes(stream, (size_t)count, now_ns);
        arrivals_note(&client->arrivals, stream->length, now_ns);
        answer_all(tcp, client, now_ns);
    } else if (count == 0 || errno != EAGAIN) {
        tcp_disconnect(tcp, client);
    }
}

void tcp_collect_writes(struct tcp *tcp)
{
    wakeup_clear(tcp->wakeup_fd);
    for (int i = 0; i < tcp->config.max_clients; i++) {
        if (tcp->clients[i].fd >= 0 && tcp->clients[i].state != CLIENT_READING)
            answer_all(tcp, &tcp->clients[i], clock_now());
    }
}

void tcp_disconnect_idle(struct tcp *tcp, int64_t now_ns)
{
    int64_t timeout_ns = tcp->config.idle_timeout_s * NS_PER_S;
    tcp->idle_ns = NEVER;
    for (int i = 0; i < tcp->config.max_clients; i++) {
        struct client *client = &tcp->clients[i];
        int64_t idle_ns =
            (client->state == CLIENT_READING ? client->active_ns : now_ns) + timeout_ns;
        if (client->fd >= 0 && now_ns >= idle_ns)
            tcp_disconnect(tcp, client);
        else if (client->fd >= 0)
            tcp->idle_ns = earlier(tcp->idle_ns, idle_ns);
    }
}
