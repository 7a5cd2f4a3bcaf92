/*
 * The order in which the items of one write request go to their devices. An item is one point that
 * the request writes.
 */
#include "core/core_logic.h"

static bool is_command(const struct item *item)
{
    return config_of_channel(item->channel)->kind == POINT_COMMAND;
}

static bool is_ready(const struct item *item)
{
    return item->progress == PROGRESS_NONE && item->logic_result <= LOGIC_UNBLOCKED &&
           item_needs_device(item) && !item_is_deferred(item);
}

static void make_due_with_group(struct core *core, struct transaction *transaction,
                                struct item *first)
{
    item_make_due(core, transaction, first);
    for (struct item *item = first + 1;
         first->channel->group && item < transaction->items + transaction->item_count; item++) {
        if (is_ready(item) && channels_share_group(first->channel, item->channel))
            item_make_due(core, transaction, item);
    }
}

/* Items run in parallel, but a command runs alone. Returns false if no item is left. */
static bool dispatch_next_items(struct core *core, struct transaction *transaction)
{
    for (size_t i = 0; i < transaction->item_count; i++) {
        struct item *item = &transaction->items[i];
        if (!is_ready(item))
            continue;
        if (!is_command(item) || transaction->items_left == 0)
            make_due_with_group(core, transaction, item);
        if (is_command(item))
            break;
    }
    return transaction->items_left > 0;
}

void dispatch_begin(struct core *core, struct transaction *transaction)
{
    transaction->stage = STAGE_WRITING;
    for (size_t i = 0; i < transaction->item_count; i++) {
        struct item *item = &transaction->items[i];
        item->progress = PROGRESS_NONE;
        /*
         * Drop a write that the interlock is keeping, or it could start before this one is
         * accepted.
         */
        if (item->means_safe && item->logic_result == LOGIC_ALLOWED &&
            output_is_claimed(item->channel->output, CLAIM_INTERLOCK)) {
            undo_keep_safe(core, item->channel);
            item->value = item->result =
                item->channel->output->command; /* the register may have rounded it */
        }
        /* Decide the interlock now, since an undo must not run while it has no result. */
        if (item->kind == WRITE_VALUE && interlock_is_undecided(core, item->channel))
            logic_touch(core->logic, item->channel->index);
    }
}

/* Call when all other items are done. If no deferred item can go, blocks them and returns false. */
static bool dispatch_deferred_items(struct core *core, struct transaction *transaction,
                                    int64_t now_ns)
{
    if (!any_item(transaction, item_is_deferred))
        return false;
    dry_run_unblock(core, transaction, now_ns);
    if (dispatch_next_items(core, transaction))
        return true;
    for (size_t i = 0; i < transaction->item_count; i++) {
        if (item_is_deferred(&transaction->items[i]))
            transaction->items[i].logic_result = LOGIC_BLOCKED;
    }
    return false;
}

bool dispatch_continue(struct core *core, struct transaction *transaction, int64_t now_ns)
{
    return dispatch_next_items(core, transaction) ||
           dispatch_deferred_items(core, transaction, now_ns);
}
