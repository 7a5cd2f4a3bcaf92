/* The items of a transaction. An item is one point that a write request writes. */
#include <stdlib.h>
#include <string.h>

#include "core/core_private.h"

void items_from_change(struct core *core, struct transaction *transaction,
                       const struct change *change)
{
    uint64_t pass = ++core->serial;
    struct item *items = xcalloc(change->write_count, sizeof *items);
    size_t first = change->write_count;
    for (size_t i = change->write_count; i-- > 0;) {
        const struct point_write *write = &change->writes[i];
        struct channel *channel = core->channels[write->point];
        if (write->kind == WRITE_VALUE && channel->plan_serial == pass)
            continue;
        if (write->kind == WRITE_VALUE)
            channel->plan_serial = pass;
        bool retained = write->kind == WRITE_VALUE && !transaction->is_temporary &&
                        config_of_channel(channel)->retention != RETAIN_NOTHING;
        items[--first] = (struct item){channel,
                                       write->kind,
                                       .means_safe = write->means_safe,
                                       .is_retained = retained,
                                       .value = write->value,
                                       .result = write->value,
                                       .before = NAN};
    }
    free(transaction->items);
    transaction->item_count = change->write_count - first;
    transaction->items = memmove(items, items + first, transaction->item_count * sizeof *items);
    transaction->status = change->status;
}

bool item_needs_device(const struct item *item)
{
    const struct point_config *config = config_of_channel(item->channel);
    return item->kind == WRITE_FORCED ||
           (item->kind == WRITE_VALUE && point_has_device(config) && config->kind != POINT_COUNTER);
}

bool any_item(const struct transaction *transaction, bool (*test)(const struct item *))
{
    for (size_t i = 0; i < transaction->item_count; i++) {
        if (test(&transaction->items[i]))
            return true;
    }
    return false;
}

void item_make_due(struct core *core, struct transaction *transaction, struct item *item)
{
    item->progress = PROGRESS_DUE;
    schedule_note_item(item->channel);
    transaction->items_left++;
    device_wake(core, item->channel->device);
    channel_mark(core, item->channel);
}

bool item_is_deferred(const struct item *item)
{
    return item->progress == PROGRESS_NONE && item->logic_result == LOGIC_ALLOWED &&
           item_needs_device(item) && !item->means_safe &&
           output_is_claimed(item->channel->output, CLAIM_INTERLOCK);
}
