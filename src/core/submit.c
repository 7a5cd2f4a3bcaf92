/* How a write request enters the core, and how its owner takes it back. */
#include "core/core_private.h"
#include "util/clock.h"

static bool is_overtaken(const struct transaction *transaction, int64_t arrived_ns)
{
    bool overtaken = false;
    for (size_t i = 0; i < transaction->item_count; i++) {
        const struct item *item = &transaction->items[i];
        overtaken |= item->kind == WRITE_VALUE && item->channel->requested_ns > arrived_ns;
    }
    return overtaken;
}

static void note_request(const struct transaction *transaction, int64_t arrived_ns)
{
    for (size_t i = 0; i < transaction->item_count; i++) {
        struct channel *channel = transaction->items[i].channel;
        if (transaction->items[i].kind == WRITE_VALUE)
            channel->requested_ns = later(channel->requested_ns, arrived_ns);
    }
}

void transaction_submit(struct core *core, struct transaction *transaction,
                        const struct change *change, int64_t now_ns)
{
    int wakeup_fd = transaction->wakeup_fd;
    int64_t taken_up_ns = now_ns - transaction->blocked_ns;
    int64_t arrived_ns = taken_up_ns - transaction->queued_ns;
    *transaction = (struct transaction){transaction->source,
                                        NO_WAKEUP,
                                        transaction->plan,
                                        .answer = transaction->answer,
                                        .is_temporary = transaction->is_temporary,
                                        .modifies = transaction->modifies};
    items_from_change(core, transaction, change);
    core_catch_up(core, now_ns);
    transaction->trips = core->image.status.trips - (arrived_ns < core->tripped_ns);

    /* No deadline is earlier than that of an earlier transaction, so outcomes keep their order. */
    struct transaction **link = &core->transactions;
    transaction->deadline_ns = taken_up_ns + core_write_timeout_ns(core);
    for (; *link; link = &(*link)->next)
        transaction->deadline_ns = later(transaction->deadline_ns, (*link)->deadline_ns);
    transaction->has_waited = core->transactions != NULL;
    *link = transaction;
    transaction->number = ++core->serial;
    if (arrived_ns < taken_up_ns && is_overtaken(transaction, arrived_ns))
        transaction_refuse(core, transaction, REFUSAL_OVERTAKEN, now_ns);
    else
        note_request(transaction, arrived_ns);
    core_scan(core, now_ns);
    transaction->wakeup_fd = wakeup_fd;
}

void transaction_withdraw(struct core *core, struct transaction *transaction, int64_t now_ns)
{
    if (transaction->stage < STAGE_REVERTING)
        transaction_refuse(core, transaction, core->stopping ? REFUSAL_STOP : REFUSAL_RELOAD,
                           now_ns);
    if (transaction->stage == STAGE_REVERTING)
        transaction_end(core, transaction, STAGE_REFUSED);
    core_scan(core, now_ns);
}
