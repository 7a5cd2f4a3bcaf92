/*
 * A write request as a transaction: it is accepted whole, or refused and undone. Its owner
 * allocates it, submits it, and does other work until `wakeup_fd` is signalled. Everything here is
 * under the core's lock, and the core calls back with the lock held.
 *
 * Transactions that share a point take turns, in the order of their arrival. So do those from the
 * serial line that share a device, since a master that broadcasts does not wait for the outcome. A
 * request that was queued outside the core is refused if a later one has already written its point.
 */
#pragma once

#include "core/core.h"

/*
 *   WAITING -> FETCHING -> DRAFTING -> WRITING -> SAVING -> APPLIED -> ACCEPTED
 *      +----------+-----------+----------+---------+-----> REFUSED
 *                                                  +--> REVERTING --^
 */
enum stage {
    STAGE_WAITING,   /* for its turn */
    STAGE_FETCHING,  /* settings are read, so that a refusal can restore them */
    STAGE_DRAFTING,  /* a draft is saved first, so that a full disk starts nothing */
    STAGE_WRITING,   /* the values go to the hardware */
    STAGE_SAVING,    /* the state file is replaced */
    STAGE_APPLIED,   /* accepted; its reply waits for logic to act on it */
    STAGE_REVERTING, /* refused, and being removed from the state file */
    STAGE_ACCEPTED,
    STAGE_REFUSED,
};

/* The progress of one item, or of the save, within the present stage. */
enum progress {
    PROGRESS_NONE, /* not involved in this stage */
    PROGRESS_DUE,
    PROGRESS_UNDER_WAY,
    PROGRESS_DONE,
    PROGRESS_FAILED,
};

enum refusal {
    REFUSAL_PLAN, /* the owner's plan() or answer() returned false */
    REFUSAL_HARDWARE,
    REFUSAL_DISK,
    REFUSAL_TIME,
    REFUSAL_WATCHDOG,
    REFUSAL_INTERLOCK,
    REFUSAL_NO_VALUE,
    REFUSAL_RELOAD,
    REFUSAL_OVERTAKEN,
    REFUSAL_STOP,
};

/* What logic makes of a write to an output. */
enum logic_result {
    LOGIC_ALLOWED,
    LOGIC_UNBLOCKED,  /* the rest of the request clears the output's interlock */
    LOGIC_BLOCKED,    /* its interlock holds it: the write is refused, or kept for later */
    LOGIC_IGNORED,    /* the write starts no pulse, and so moves nothing */
    LOGIC_PULSE_OVER, /* the pulse ended while the request waited for something else */
};

/* One point that a transaction writes. */
struct item {
    struct channel *channel;
    enum write_kind kind;
    enum progress progress;
    enum logic_result logic_result;
    int64_t done_ns;
    bool means_safe;  /* `value` is the output's safe value */
    bool is_retained; /* `value` goes into the state file */
    double value;
    double result; /* what to save: `value`, or what a block makes of it */
    double taken;  /* the raw value that a setting's equipment has taken */
    double before; /* a setting's raw value, fetched in this turn; else NAN */
};

struct transaction {
    /* Set by the owner. */
    enum request_source source;
    int wakeup_fd;

    /*
     * Adds what the request asks for to an empty change, or returns false. It is called again in
     * the transaction's turn, so that a read-modify-write starts from what is there then.
     */
    bool (*plan)(struct transaction *transaction, const struct image *image, int64_t now_ns,
                 struct change *change);

    /*
     * Optional: builds the reply. Called just before acceptance, when false refuses the
     * transaction, and again just after.
     */
    bool (*answer)(struct transaction *transaction, const struct image *image, int64_t now_ns);

    bool is_temporary;  /* its values are not saved for `restore` */
    bool modifies;      /* read-modify-write, so settings must be read first */
    int64_t queued_ns;  /* how long it waited behind its owner's earlier requests */
    int64_t blocked_ns; /* how long it then waited for the core's lock */

    /* Private to the core. */
    enum stage stage;
    enum refusal refusal;
    bool has_waited;      /* for another transaction, so its plan may be out of date */
    bool waited_for_disk; /* for long: itself, or behind a transaction that did */
    struct transaction *next;
    uint64_t number;
    int64_t save_began_ns;
    int64_t deadline_ns;
    unsigned trips;    /* the number of watchdog trips when it arrived */
    bool may_end_trip; /* as the last scan found */
    struct status_change status;
    struct item *items;
    size_t item_count;
    size_t items_left;
    enum progress disk;
};

/*
 * `change` is the result of its plan(). If the transaction ends at once, no wake-up is signalled.
 */
void transaction_submit(struct core *core, struct transaction *transaction,
                        const struct change *change, int64_t now_ns);

/* Refuses the transaction now, unless it has ended. For an owner that is going away. */
void transaction_withdraw(struct core *core, struct transaction *transaction, int64_t now_ns);

/* Once this is true, the core has no pointer to the transaction. */
static inline bool transaction_has_ended(const struct transaction *transaction)
{
    return transaction->stage >= STAGE_ACCEPTED;
}

const char *refusal_text(enum refusal refusal);
