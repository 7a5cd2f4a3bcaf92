/* One save, as the disk thread sees it: what it writes, and what follows from its result. */
#include <stdlib.h>
#include <string.h>

#include "core/core_private.h"
#include "util/clock.h"

#define RETRY_NS NS_PER_S

static bool is_included(const struct transaction *transaction, enum save_kind kind)
{
    return transaction && transaction->stage <= STAGE_SAVING &&
           transaction->stage >= (kind == SAVE_DRAFT ? STAGE_DRAFTING : STAGE_SAVING);
}

static void apply_item(const struct persist *persist, const struct item *item, struct state *state)
{
    struct saved_value *saved = &state->values[item->channel->saved - persist->table.values];
    struct retained result = persist_result_of(item);
    saved->kind = result.kind;
    saved->value = result.number;
}

/* Fills `state` with the retained values, and those of the transactions that this save is for. */
static void take_snapshot(struct core *core, enum save_kind kind, struct state *state)
{
    const struct persist *persist = &core->persist;
    memcpy(state->settings, persist->settings, sizeof state->settings);
    state->value_count = persist->table.value_count;
    state->values = xcalloc(state->value_count, sizeof *state->values);
    if (state->value_count)
        memcpy(state->values, persist->table.values, state->value_count * sizeof *state->values);
    for (const struct transaction *transaction = core->transactions; transaction;
         transaction = transaction->next) {
        if (!is_included(transaction, kind))
            continue;
        persist_apply_line(state->settings, persist->base, &transaction->status);
        for (size_t i = 0; i < transaction->item_count; i++) {
            if (transaction->items[i].is_retained)
                apply_item(persist, &transaction->items[i], state);
        }
    }
}

static enum save_kind save_wanted_by(const struct transaction *transaction)
{
    if (transaction->disk != PROGRESS_DUE)
        return SAVE_NONE;
    return transaction->stage == STAGE_DRAFTING ? SAVE_DRAFT : SAVE_PUBLISH;
}

static enum save_kind next_save(const struct core *core)
{
    const struct persist *persist = &core->persist;
    bool is_due = persist->dirty != DIRTY_NONE && persist->retry_ns == 0;
    if (is_due && persist->dirty >= DIRTY_VALUES)
        return SAVE_PUBLISH;
    for (const struct transaction *transaction = core->transactions; transaction;
         transaction = transaction->next) {
        if (save_wanted_by(transaction) != SAVE_NONE)
            return save_wanted_by(transaction);
    }
    return is_due ? SAVE_PUBLISH : SAVE_NONE;
}

enum save_kind persist_begin(struct core *core, struct state *state)
{
    struct persist *persist = &core->persist;
    persist->saving = next_save(core);
    if (persist->saving == SAVE_NONE)
        return SAVE_NONE;
    take_snapshot(core, persist->saving, state);
    for (struct transaction *transaction = core->transactions; transaction;
         transaction = transaction->next) {
        if (save_wanted_by(transaction) == persist->saving)
            transaction->disk = PROGRESS_UNDER_WAY;
    }
    if (persist->saving == SAVE_PUBLISH) {
        persist->dirty_in_save = persist->dirty;
        persist->dirty = DIRTY_NONE;
        persist->retry_ns = 0;
    }
    return persist->saving;
}

void persist_finish(struct core *core, enum save_result result, int64_t now_ns)
{
    struct persist *persist = &core->persist;
    core_catch_up(core, now_ns);
    enum dirty_level unsaved = result == SAVE_DONE ? DIRTY_NONE : persist->dirty_in_save;
    for (struct transaction *transaction = core->transactions; transaction;
         transaction = transaction->next) {
        if (transaction->disk != PROGRESS_UNDER_WAY)
            continue;
        transaction->disk = result == SAVE_DONE ? PROGRESS_DONE : PROGRESS_FAILED;
        if (result == SAVE_UNCERTAIN)
            unsaved = DIRTY_REFUSED;
    }
    if (persist->dirty_in_save != DIRTY_NONE)
        core_wake(core, core->wakeups.status);
    if (unsaved > persist->dirty) {
        persist->retry_ns = unsaved == DIRTY_COUNTS ? NEVER : now_ns + RETRY_NS;
        persist->dirty = unsaved;
        core_wake_by(core, persist->retry_ns);
    }
    if (persist->dirty_in_save != DIRTY_NONE)
        persist->is_failing = result != SAVE_DONE;
    persist->dirty_in_save = DIRTY_NONE;
    persist->saving = SAVE_NONE;
    state_release(&persist->retired_table);
    core_scan(core, now_ns);
}

bool persist_is_idle(const struct core *core)
{
    return core->persist.saving == SAVE_NONE && next_save(core) == SAVE_NONE;
}
