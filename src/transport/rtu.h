/*
 * The protocol on the serial line, in RTU or ASCII: passes frames to the slave, and holds each
 * reply until the line is free. It does no I/O and takes the time as an argument. bus.c is the loop
 * around it, and holds the published lock for the calls that can reach the slave: rtu_receive(),
 * rtu_note_silence() and rtu_collect().
 */
#pragma once

#include "modbus/slave.h"
#include "transport/echo.h"
#include "transport/framer.h"
#include "transport/traffic.h"

/*
 *   NONE --a write--> PENDING --it ends--> READY --the line is free: sent--> NONE
 *     +--------a read--------------------^
 *
 * PENDING and READY go back to NONE, and the reply is dropped, when another frame begins.
 */
enum reply_stage {
    REPLY_NONE,
    REPLY_PENDING,
    REPLY_READY,
};

/* Starts zeroed. */
struct rtu {
    struct slave slave;
    struct diagnostics diagnostics[UNITS_MAX];
    struct framer framer;
    struct traffic traffic;
    struct echo echo;
    bool is_ascii;
    int64_t character_ns;
    int64_t reply_delay_ns;

    enum reply_stage reply_stage;
    size_t bytes_since_request;
    size_t reply_length; /* without the CRC */
    uint8_t reply[FRAME_BYTES_MAX];
};

/* Works out the timing from the serial config and the slave's line settings. */
void rtu_configure(struct rtu *rtu, const struct serial_config *serial);

/* Forgets the frames that are under way, for a port whose input has been discarded. */
void rtu_restart(struct rtu *rtu);

/* Like rtu_restart(), and also forgets whether the line echoes. rtu_configure() must follow. */
void rtu_note_opened(struct rtu *rtu, bool is_pseudo);

/* Handles up to FRAMER_FEED_MAX bytes from the port. */
void rtu_receive(struct rtu *rtu, const uint8_t *bytes, size_t count, int64_t now_ns);

/* Records that no byte had come by `now_ns`. Returns true if the reply is to be sent now. */
bool rtu_note_silence(struct rtu *rtu, int64_t now_ns);

/*
 * Collects the replies to deferred writes that have ended. Call it when the slave's `wakeup_fd` has
 * been signalled.
 */
void rtu_collect(struct rtu *rtu, int64_t now_ns);

/* When to call rtu_note_silence() if no byte comes, or NEVER. */
int64_t rtu_deadline(const struct rtu *rtu);

/* Records that the reply was written to the port at `now_ns`. */
void rtu_note_sent(struct rtu *rtu, int64_t now_ns);
