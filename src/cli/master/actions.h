/* A master for commissioning: one port, one slave at a time, and an action to carry out. */
#pragma once

#include "base/json.h"
#include "cli/command.h"
#include "link/port.h"
#include "modbus/protocol.h"

struct master {
    const struct invocation *call;
    char **operands; /* those after the action */
    size_t operand_count;
    bool json;

    struct serial_config serial;
    struct line_settings line;
    long timeout_ms;
    struct port port;
    bool port_failed;

    /* The last exchange, CRCs included. */
    uint8_t sent[FRAME_BYTES_MAX];
    size_t sent_length;
    uint8_t received[2 * FRAME_BYTES_MAX];
    size_t received_length;
};

enum outcome {
    OUTCOME_REPLY,
    OUTCOME_EXCEPTION,
    OUTCOME_SILENCE,
    OUTCOME_GARBLED,
    OUTCOME_BROADCAST,
};

/* Opens the port, or opens it again with new settings. Prints a failure. */
bool master_open(struct master *master);

/* Readies libmodbus for one exchange of about this many bytes, both ways together. */
struct _modbus *master_prepare(struct master *master, size_t bytes);

/* Any PDU. libmodbus cannot tell where every reply ends, so a good CRC and silence do. */
enum outcome master_exchange(struct master *master, const uint8_t *pdu, size_t length);

/* These print why a request failed, from an outcome or from libmodbus's errno. They return 1. */
int master_report(const struct master *master, enum outcome outcome);
int master_report_errno(struct master *master);

typedef int master_action(struct master *master);
master_action master_read, master_write, master_raw, master_identify, master_counters;
master_action master_set_address, master_set_baud, master_echo, master_scan;
