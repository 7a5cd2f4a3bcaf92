/*
 * An AS-Interface master in standard mode. It reaches the bus through one callback, and knows no
 * port and no clock, so its tests need neither. It belongs to its network's worker.
 */
#pragma once

#include <stdbool.h>
#include <stdint.h>

#define ASI_ADDRESSES 32
#define ASI_NO_CODES 0xFFFF

/* What a transaction gives, beside a nibble. */
enum {
    ASI_SILENCE = -1,
    ASI_ZERO_OR_SILENCE = -2, /* where the interface has one byte for both */
};

/* `request` is CB, the address and the information: 11 bits. */
typedef int asi_transact(void *context, unsigned request);

#define ASI_DATA(address, information) ((unsigned)(address) << 5 | (unsigned)(information))
#define ASI_COMMAND(address, information) (1U << 10 | ASI_DATA(address, information))

enum asi_phase {
    ASI_OFFLINE,
    ASI_DETECTION,
    ASI_ACTIVATION,
    ASI_DATA_EXCHANGE,
    ASI_MANAGEMENT,
    ASI_INCLUSION,
};

/*   GOOD --the signal--> FAILED --it ends--> RETURNING --power_up_ms--> GOOD   */
enum asi_power {
    ASI_POWER_GOOD,
    ASI_POWER_FAILED,
    ASI_POWER_RETURNING,
};

enum asi_flag {
    ASI_CONFIG_OK = 1 << 0,
    ASI_SLAVE_0_PRESENT = 1 << 1,
    ASI_AUTO_ADDRESS_ASSIGN = 1 << 2,
    ASI_AUTO_ADDRESS_AVAILABLE = 1 << 3,
    ASI_CONFIGURATION_ACTIVE = 1 << 4,
    ASI_NORMAL_OPERATION = 1 << 5,
    ASI_POWER_FAULT = 1 << 6,
    ASI_OFFLINE_READY = 1 << 7,
    ASI_DATA_EXCHANGE_STOPPED = 1 << 8,
    ASI_HELD_OFFLINE = 1 << 9,
    ASI_AUTO_ADDRESS_BLOCKED = 1 << 10,
    ASI_PERIPHERY_OK = 1 << 11,
};

/* As commercial masters number them. */
enum asi_result {
    ASI_DONE = 0x00,
    ASI_REFUSED = 0x21,
    ASI_NO_SUCH_SLAVE = 0x22,
    ASI_ADDRESS_0_TAKEN = 0x23,
    ASI_ADDRESS_TAKEN = 0x24,
    ASI_DELETE_FAILED = 0x25,
    ASI_ASSIGN_FAILED = 0x26,
    ASI_ADDRESS_NOT_STORED = 0x27,
};

/* What is kept across restarts. Codes are ID2, ID1, I/O and ID, a nibble each from the top. */
struct asi_projection {
    bool protected_mode;
    bool auto_address_blocked;
    uint32_t projected;                /* LPS */
    uint16_t codes[ASI_ADDRESSES];     /* PCD */
    uint8_t parameters[ASI_ADDRESSES]; /* PP */
};

struct asi_master {
    asi_transact *transact;
    void *context;
    struct asi_projection projection;
    bool held_offline;
    enum asi_power power;
    bool data_exchange_stopped;
    uint8_t outputs[ASI_ADDRESSES];  /* ODI, as the host sees it: 0 is off */
    uint8_t maybe_on[ASI_ADDRESSES]; /* what a slave may be driving: one that is cut off holds on */
    uint32_t resting;                /* they were active when the host took the network offline */

    enum asi_phase phase;
    bool reset_sent;
    bool surprised;                    /* by an answer, since the caller cleared this */
    uint32_t detected;                 /* LDS */
    uint32_t active;                   /* LAS */
    uint32_t faulty;                   /* LPF */
    uint32_t extended;                 /* they have ID1 or ID2, and so report peripheral faults */
    uint32_t doubtful;                 /* their last data may have been silence */
    uint32_t suspect;                  /* their codes were wrong when last rechecked */
    uint8_t inputs[ASI_ADDRESSES];     /* IDI */
    uint16_t codes[ASI_ADDRESSES];     /* CDI */
    uint8_t parameters[ASI_ADDRESSES]; /* PI */
    uint8_t failures[ASI_ADDRESSES];

    struct asi_probe {
        unsigned address;
        int step;
        int recheck_step;
        uint16_t codes;
        bool heard;
        bool extended;
    } probe;
};

static inline bool asi_has(uint32_t list, unsigned address)
{
    return list >> address & 1U;
}

static inline bool asi_stays_offline(const struct asi_master *master)
{
    return master->held_offline || master->power != ASI_POWER_GOOD;
}

/* Configuration mode, with nothing projected. */
struct asi_projection asi_empty_projection(void);

void asi_init(struct asi_master *master, const struct asi_projection *projection,
              asi_transact *transact, void *context);

/* One of the phases that lead up to normal operation, or one cycle of that. */
void asi_step(struct asi_master *master);

/* The next step resets the slaves. The outputs are kept, and go out again on activation. */
void asi_go_offline(struct asi_master *master);

/* The same on the host's order, which also clears the outputs. */
void asi_order_offline(struct asi_master *master);

unsigned asi_flags(const struct asi_master *master);

/* One exchange now, ahead of its cycle. False unless the slave is active and answers. */
bool asi_send_outputs(struct asi_master *master, unsigned address);

/* The same, whatever the flags and the lists say. For safe values. */
bool asi_insist_on_outputs(struct asi_master *master, unsigned address);

/* management.c. Each request of these has a cycle to itself. */
enum asi_result asi_write_parameter(struct asi_master *master, unsigned address, unsigned value);
enum asi_result asi_change_address(struct asi_master *master, unsigned from, unsigned to);
enum asi_result asi_reset_slave(struct asi_master *master, unsigned address);

/* Between master.c and management.c. */
void asi_exchange_phase(struct asi_master *master);
void asi_remove(struct asi_master *master, unsigned address);
unsigned asi_proof_request(unsigned address, uint16_t codes);

#define ASI_PARAMETER 0x10
#define ASI_DELETE_ADDRESS 0x00
#define ASI_READ_IO 0x10 /* then ID, ID1 and ID2 */
#define ASI_READ_ID 0x11
#define ASI_READ_ID1 0x12
#define ASI_BROADCAST_RESET ASI_COMMAND(31, 0x15)
#define ASI_RESET 0x1C
#define ASI_READ_STATUS 0x1E
#define ASI_ACKNOWLEDGE 0x6
