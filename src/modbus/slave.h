/*
 * The Modbus slave: takes a request and makes its reply. It does no I/O and takes the time as an
 * argument. The serial line and each TCP client have one, and call it with the published lock
 * held. For a write, the slave gives that lock up and takes the core's for a while.
 *
 * A read is answered at once, with no allocation. A write is deferred: it becomes a transaction of
 * the core, `wakeup_fd` is signalled when that ends, and slave_collect() then gives the reply. The
 * slave takes further requests meanwhile.
 *
 * A unit is one slave address with its own register map. Every config has the main unit, and
 * `units` adds more.
 */
#pragma once

#include "core/threads.h"
#include "modbus/diagnostics.h"

/* Returned in place of a reply's length when the request is deferred. */
#define REPLY_LATER SIZE_MAX

#define UNITS_MAX (ADDRESS_MAX + 1)

/* Starts zeroed; the owner sets the first six fields and `diagnostics`. */
struct slave {
    struct core *core;
    enum request_source source;
    int wakeup_fd;

    /*
     * Optional: tests whether the port supports these settings. The callback may release the core's
     * lock meanwhile.
     */
    bool (*line_is_possible)(void *context, const struct line_settings *line);
    void *context;
    struct threads *threads; /* NULL where one thread runs everything, and takes no locks */

    /* Optional, for slave_handle_tcp(): how long the request has waited behind earlier ones. */
    int64_t queued_ns;

    /*
     * Optional, for a thread that has other masters' reads to answer: if the core stays locked, the
     * slave signals `wakeup_fd` and gives up. The caller then repeats the same call. A request that
     * was given up gets REPLY_LATER and leaves `deferred` as it was.
     */
    bool gives_way;
    int64_t blocked_since_ns; /* when it first gave up, or 0 */

    struct line_settings line;       /* a copy of the core's settings, as of the latest request */
    struct diagnostics *diagnostics; /* serial line only: UNITS_MAX entries, by unit address */
    enum exception last_exception;   /* set even if no reply is sent */
    struct deferred *deferred;       /* a list, newest first */
};

/* A deferred request and its reply. Both begin with the address or unit id, and have no CRC. */
struct late_reply {
    bool is_latest; /* no other request has been deferred since */
    int64_t came_ns;
    size_t request_length;
    uint8_t request[FRAME_BYTES_MAX];
    size_t length; /* of the reply in `bytes`; 0 if none is to be sent */
    uint8_t bytes[FRAME_BYTES_MAX];
};

/*
 * Handles a frame from the serial line: an address and at least a function code, with its CRC
 * checked and removed. Returns the length of the reply, also with address and without CRC; 0 if
 * there is no reply; or REPLY_LATER.
 */
size_t slave_handle(struct slave *slave, const uint8_t *frame, size_t length, int64_t now_ns,
                    uint8_t reply[FRAME_BYTES_MAX]);

/*
 * Like slave_handle() for Modbus TCP, with the unit id in place of the address. The serial line's
 * functions and settings are refused, and a read-only client does not feed the watchdog.
 */
size_t slave_handle_tcp(struct slave *slave, const uint8_t *frame, size_t length, bool read_only,
                        int64_t now_ns, uint8_t reply[FRAME_BYTES_MAX]);

/* Calls one of the functions of diagnostics.h for every unit, since they all share the line. */
void slave_for_each_unit(struct slave *slave, void (*note)(struct diagnostics *));

/* The diagnostics of the unit at this address, or NULL if the address is another slave's. */
struct diagnostics *slave_diagnostics_at(const struct slave *slave, uint8_t address);

/*
 * Removes the oldest deferred request that has ended and gives its reply. Returns false if there is
 * none.
 */
bool slave_collect(struct slave *slave, struct late_reply *late);

/* Whether a broadcast is about to change the settings that the next frame will come with. */
bool slave_is_changing_line(const struct slave *slave);

/* Cancels all deferred requests. They get no reply. */
void slave_cancel_deferred(struct slave *slave, int64_t now_ns);
