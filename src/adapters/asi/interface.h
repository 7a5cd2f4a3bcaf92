/*
 * The serial line interface: two bytes in for each request, and one byte back. Its device's worker
 * alone calls it.
 */
#pragma once

#include "adapters/asi/master.h"
#include "adapters/serial_line.h"
#include "adapters/signal_line.h"

enum asi_packing {
    PACKING_A, /* the low seven bits of the frame first */
    PACKING_B, /* the high seven first */
    PACKING_C, /* as B, with each half mirrored */
};

struct asi_settings {
    struct serial_line_settings line;
    int packing;
    int no_response;
    int cycle_ms;
    int power_up_ms;
    struct signal_settings power_fail;
    const char *power_fail_fingerprint;
};

void asi_pack(unsigned request, enum asi_packing packing, uint8_t bytes[2]);

/* A nibble, ASI_SILENCE or ASI_ZERO_OR_SILENCE. */
int asi_unpack(uint8_t byte, int no_response);

/* Starts zeroed. Once it has failed, it sends nothing until it is opened again. */
struct asi_interface {
    struct serial_line line;
    struct error failure;

    /* For the caller to clear. */
    bool timed_out;
    bool
        slipped; /* a byte too many has turned up, so answers may have gone to the wrong requests */
};

/* `detected` lets it mend a lost byte with a request that no slave heeds. */
int asi_interface_transact(struct asi_interface *interface, const struct asi_settings *settings,
                           unsigned request, uint32_t detected);

/* A request, and the answer other than 0 that it must get. */
struct asi_witness {
    unsigned request;
    int answer;
};

enum asi_testimony {
    TESTIMONY_RIGHT, /* each answer goes with its request */
    TESTIMONY_NONE,  /* that slave is silent */
    TESTIMONY_WRONG,
};

enum asi_testimony asi_interface_call(struct asi_interface *interface,
                                      const struct asi_settings *settings,
                                      struct asi_witness witness, uint32_t detected);

/* Finds out the same with no slave, for a time-out. If it has `slipped`, it mends that. */
void asi_interface_sound(struct asi_interface *interface, const struct asi_settings *settings,
                         uint32_t detected);
