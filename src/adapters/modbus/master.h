/*
 * What the files of the `modbus` adapter share. The adapter is the master of other Modbus slaves.
 * All slaves on one port or at one host share a `master_line` and a worker thread, and only that
 * worker calls functions that take the line. A "miss" is an exchange that got no reply.
 */
#pragma once

#include <modbus.h>

#include "adapters/modbus/unanswered.h"
#include "adapters/serial_line.h"
#include "model/adapter.h"

/* The keys of a slave in `devices`. */
struct slave_settings {
    struct serial_line_settings line;
    const char *host;
    int tcp_port;
    int address;
    int retries;
    int backoff_ms;
    int pause_ms;
    int max_registers;
    int max_gap;
};

/* Addresses of one table, from `first` up to but not including `end`. */
struct range {
    int table;
    unsigned first;
    unsigned end;
};

static inline int compare_ranges(struct range a, struct range b)
{
    if (a.table != b.table)
        return a.table - b.table;
    return a.first != b.first ? (int)a.first - (int)b.first : (int)a.end - (int)b.end;
}

/* The ranges that one request reads. They are in rising order and do not overlap. */
struct read_block {
    struct range *ranges;
    size_t count;
};

/* The keys of a point, and what is derived from them. What each poll needs lies side by side. */
struct point_settings {
    const char *device;
    int addresses[TABLE_COUNT];
    const struct read_block *block; /* derived */
    double scale;
    struct range range; /* derived */
    bool output;
    bool writable;
    bool read_back;
    struct register_config format;
};

static inline const struct point_settings *settings_of(const struct point_config *point)
{
    return point->settings;
}

static inline bool holds_bits(int table)
{
    return table == TABLE_COIL || table == TABLE_DISCRETE;
}

/* A function code and its data. */
struct pdu {
    uint8_t bytes[MODBUS_MAX_PDU_LENGTH];
    size_t length;
};

#define EXCEPTION_FLAG 0x80

enum request_result {
    REQUEST_OK,
    REQUEST_EXCEPTION,
    REQUEST_IGNORED,  /* the slave answers other requests, but not this one */
    REQUEST_NO_REPLY, /* the slave is dead */
    REQUEST_AGAIN,    /* the exchange was a probe, or failed and may be retried */
};

struct request {
    struct range range; /* the addresses that are read or written */
    struct pdu pdu;
    bool is_safe_value;
    /* The slave has just ignored a similar request, so one miss proves that it ignores this one. */
    bool is_likely_ignored;
};

/* A request that has missed a reply, or was held back, since it was last answered. */
struct failed_request {
    struct range range;
    bool is_write;
    bool is_safe_value;
    bool is_ignored; /* the slave is alive, but does not answer this request */
    int misses;
    uint64_t reply_count; /* the slave's reply_count at the last miss */
    int64_t tried_ns;     /* when it last missed a reply */
    int64_t wanted_ns;    /* when a point last needed it */
};

/* What the master has learnt about one slave. */
struct slave_state {
    struct unanswered unanswered;
    bool was_probed; /* the first probe has been sent */
    bool answers_reads;
    struct range widest_read; /* the widest range that the slave has returned; empty at first */
    int misses;               /* exchanges in a row that got no reply */
    uint64_t reply_count;
    int failed_probes; /* probes since replies were last known to match their requests */
    int64_t requested_ns;
    struct error no_reply_error;

    /* The back-off; see backoff.c. */
    struct failed_request *failed_requests;
    size_t failed_count;
    int64_t backoff_until_ns;
    int64_t safe_retry_ns;   /* replaces backoff_until_ns for a safe value */
    int64_t others_retry_ns; /* replaces it for other requests while a safe value waits */

    bool safe_value_failed[TABLE_COUNT]; /* in the last write to that table */
    bool lacks_function[MODBUS_FC_WRITE_MULTIPLE_REGISTERS + 1];
    struct split *splits; /* see reads.c */
    size_t split_count;
};

/* A serial port or a TCP connection, and the slaves on it. */
struct master_line {
    struct serial_line port; /* for TCP, this holds the socket */
    modbus_t *modbus;        /* NULL while the port is closed */
    int64_t last_byte_ns;    /* when the last byte came */
    uint64_t misses;         /* exchanges that got no reply */
    struct slave_state *slaves[UINT8_MAX + 1];
};

/* device.c */
extern const struct device_driver modbus_device_driver;

/* read_blocks.c */
void read_blocks_plan(struct point_config **points, size_t count, struct arena *arena,
                      struct report *report);

/* transport.c */
struct reply_shape shape_of_request(const struct pdu *pdu);
void transport_close(struct master_line *line);

/*
 * Sends the request, and waits for a reply of its shape. If `unanswered` is not empty afterwards,
 * the reply may be a late one to an earlier request.
 */
bool transport_exchange(struct master_line *line, const struct slave_settings *settings,
                        struct unanswered *unanswered, const struct pdu *pdu, struct pdu *reply,
                        struct error *error);

/* backoff.c. A pointer to a failed request is valid until the next of these calls. */
bool backoff_allows(struct slave_state *slave, const struct request *request, bool is_dead);
struct failed_request *backoff_note_miss(struct slave_state *slave,
                                         const struct slave_settings *settings,
                                         const struct request *request);
void backoff_note_reply(struct slave_state *slave, const struct request *request);

/* request.c */
struct slave_state *slave_of(struct master_line *line, const struct device_config *device);
struct pdu pdu_for_read(struct range range);

/*
 * Does at most one exchange, so that other points and safe values never wait for more. After
 * REQUEST_AGAIN, call it again.
 */
enum request_result request_send(struct master_line *line, const struct device_config *device,
                                 const struct request *request, struct pdu *reply,
                                 struct error *error);

/* reads.c: the drivers' calls. */
void reads_exchange(void *handle, struct read_request *request);
bool reads_get_value(void *handle, const struct point_config *point, struct sample *sample,
                     struct error *error);
bool reads_check_output(void *handle, const struct point_config *point, struct sample *sample,
                        struct error *error);

/* writes.c */
bool writes_accept(const struct point_config *point, double raw);
void writes_send(struct io_request *ios, size_t count);
