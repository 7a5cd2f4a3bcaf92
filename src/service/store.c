#include "service/store.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "base/clock.h"
#include "base/log.h"
#include "base/text.h"
#include "base/thread.h"
#include "state/state_file.h"

#define FLUSH_WAIT_NS (3 * NS_PER_S)
#define NO_SLOT SIZE_MAX

struct store {
    pthread_t thread;
    struct state_file file; /* the thread's */
    struct log_limit log_limit;

    /* Taken before the image's lock, and never held while the disk is busy. */
    pthread_mutex_t lock;
    pthread_cond_t changed;
    struct state state;
    uint64_t edits;
    uint64_t edits_tried;
    uint64_t edits_saved;
    bool committing; /* `state` is ahead of the image */
    bool stopping;

    /* These change only while the bus thread is stopped. */
    struct module *module;
    struct line_settings base;
    size_t *slots; /* for each point, its place in the state's values */

    /* What a commit replaced, in case it must be undone. */
    struct saved_setting settings_before[SETTING_COUNT];
    double values_before[CHANGE_WRITES_MAX];
};

static void *write_edits(void *argument)
{
    struct store *store = argument;
    struct error last = {""};
    pthread_mutex_lock(&store->lock);
    while (!store->stopping || store->edits_tried != store->edits) {
        if (store->edits_tried == store->edits) {
            pthread_cond_wait(&store->changed, &store->lock);
            continue;
        }
        uint64_t edits = store->edits;
        char *text = state_format(&store->state);
        pthread_mutex_unlock(&store->lock);

        struct error error = {""};
        bool written = state_file_write(&store->file, text, &error);
        if (!written && !text_equal(error.text, last.text) &&
            log_limit_allows(&store->log_limit, store->file.path, clock_now()))
            log_line(LOG_ERR, "Nothing is saved: %s", error.text);
        last = error;

        pthread_mutex_lock(&store->lock);
        store->edits_tried = edits;
        if (written)
            store->edits_saved = edits;
        pthread_cond_broadcast(&store->changed);
    }
    pthread_mutex_unlock(&store->lock);
    return NULL;
}

static uint64_t note_edit(struct store *store)
{
    pthread_cond_broadcast(&store->changed);
    return ++store->edits;
}

static bool wait_until_saved(struct store *store, uint64_t edit, int64_t deadline_ns)
{
    while (store->edits_tried < edit &&
           condition_wait_until(&store->changed, &store->lock, deadline_ns))
        continue;
    return store->edits_saved >= edit;
}

struct store *store_open(const char *folder)
{
    struct store *store = allocate(1, sizeof *store);
    lock_init(&store->lock);
    condition_init(&store->changed);
    if (!state_file_open(&store->file, folder, &store->state))
        log_line(LOG_ERR, "%s. The config's values are used, and whatever needs saving is refused",
                 store->file.refusal.text);
    store->thread = thread_start("store", write_edits, store);
    return store;
}

void store_close(struct store *store)
{
    if (!store)
        return;
    pthread_mutex_lock(&store->lock);
    store->stopping = true;
    pthread_cond_broadcast(&store->changed);
    pthread_mutex_unlock(&store->lock);
    if (!thread_join_until(store->thread, clock_now() + FLUSH_WAIT_NS)) {
        log_line(LOG_ERR, "The disk does not answer; the latest counts may not be saved");
        return;
    }
    state_file_close(&store->file);
    state_release(&store->state);
    pthread_cond_destroy(&store->changed);
    pthread_mutex_destroy(&store->lock);
    free(store->slots);
    free(store);
}

struct line_settings store_resolve_line(struct store *store, struct line_settings base)
{
    pthread_mutex_lock(&store->lock);
    for (int setting = 0; setting < SETTING_COUNT; setting++) {
        const struct saved_setting *saved = &store->state.settings[setting];
        if (saved->present && saved->replaced == base.values[setting])
            base.values[setting] = saved->value;
    }
    pthread_mutex_unlock(&store->lock);
    return base;
}

static bool carry_settings(const struct state *old, struct line_settings base, struct state *state)
{
    bool dropped = false;
    for (int setting = 0; setting < SETTING_COUNT; setting++) {
        const struct saved_setting *saved = &old->settings[setting];
        if (!saved->present)
            continue;
        bool holds = saved->replaced == base.values[setting];
        if (holds)
            state->settings[setting] = *saved;
        dropped |= !holds;
        log_line(LOG_NOTICE, "The %s that was set over the bus %s", setting_names[setting],
                 holds ? "overrides the config's; `rtuio reset-state` forgets it"
                       : "is dropped, since the config's has changed");
    }
    return dropped;
}

static int compare_values(const void *left, const void *right)
{
    const struct saved_value *a = left;
    const struct saved_value *b = right;
    return a->is_counter != b->is_counter ? a->is_counter - b->is_counter
                                          : strcmp(a->name, b->name);
}

/* Takes the point's value out of the old state, which is sorted. NAN if it has none to use. */
static double take_value(struct state *old, const struct point_config *point)
{
    struct saved_value wanted = {point->name, point->kind == POINT_COUNTER, 0};
    struct saved_value *saved = old->value_count ? bsearch(&wanted, old->values, old->value_count,
                                                           sizeof wanted, compare_values)
                                                 : NULL;
    if (!saved)
        return NAN;
    double value = saved->value;
    if (value < point->min || value > point->max) {
        log_line(LOG_WARNING,
                 "point \"%s\": the saved value %g is outside min..max, and is dropped",
                 point->name, value);
        return NAN;
    }
    saved->value = NAN;
    return value;
}

static bool carry_values(struct store *store, struct state *old, struct state *state)
{
    struct image *image = module_image(store->module);
    if (old->value_count)
        qsort(old->values, old->value_count, sizeof *old->values, compare_values);
    for (size_t i = 0; i < image->config->point_count; i++) {
        const struct point_config *point = &image->config->points[i];
        store->slots[i] = NO_SLOT;
        if (point->keeping == KEEP_NOTHING)
            continue;
        double value = take_value(old, point);
        store->slots[i] = state->value_count;
        state_add_value(state, point->name, point->kind == POINT_COUNTER, value);
        if (!isnan(value))
            point_start_at(&image->points[i], value);
    }

    /* A count waits for its point to come back. An output's value would be a surprise by then. */
    bool dropped = false;
    for (size_t i = 0; i < old->value_count; i++) {
        const struct saved_value *saved = &old->values[i];
        if (!isnan(saved->value) && saved->is_counter)
            state_add_value(state, saved->name, true, saved->value);
        dropped |= !isnan(saved->value) && !saved->is_counter;
    }
    return dropped;
}

void store_attach(struct store *store, struct module *module, struct line_settings base)
{
    pthread_mutex_lock(&store->lock);
    store->module = module;
    store->base = base;
    free(store->slots);
    store->slots = allocate(module_image(module)->config->point_count, sizeof *store->slots);

    struct state state = {0};
    bool dropped = carry_settings(&store->state, base, &state);
    dropped |= carry_values(store, &store->state, &state);
    state_release(&store->state);
    store->state = state;
    if (dropped)
        wait_until_saved(store, note_edit(store), clock_now() + NS_PER_S);
    pthread_mutex_unlock(&store->lock);
}

void store_note_values(struct store *store, bool outputs)
{
    struct image *image = module_image(store->module);
    pthread_mutex_lock(&store->lock);
    bool edited = store->edits_saved < store->edits_tried; /* a save that failed gets a new try */
    image_lock(image);
    for (size_t i = 0; !store->committing && i < image->config->point_count; i++) {
        const struct point *point = &image->points[i];
        if (store->slots[i] == NO_SLOT)
            continue;
        struct saved_value *saved = &store->state.values[store->slots[i]];
        double start = saved->is_counter ? 0 : point->config->initial;
        bool current = point->value == (isnan(saved->value) ? start : saved->value);
        if (!current && (saved->is_counter || (outputs && !(point->quality & QUALITY_TRIPPED)))) {
            saved->value = point->value;
            edited = true;
        }
    }
    image_unlock(image);
    if (edited)
        note_edit(store);
    pthread_mutex_unlock(&store->lock);
}

static double *saved_value_of(struct store *store, const struct point_write *write)
{
    size_t slot = store->slots[write->point];
    return slot != NO_SLOT && write->field == FIELD_VALUE ? &store->state.values[slot].value : NULL;
}

static bool needs_saving(struct store *store, const struct change *change)
{
    for (int setting = 0; setting < SETTING_COUNT; setting++) {
        if (change->status.line.values[setting] != UNSET)
            return true;
    }
    for (size_t i = 0; i < change->write_count; i++) {
        if (saved_value_of(store, &change->writes[i]))
            return true;
    }
    return false;
}

static void edit(struct store *store, const struct change *change)
{
    memcpy(store->settings_before, store->state.settings, sizeof store->settings_before);
    for (int setting = 0; setting < SETTING_COUNT; setting++) {
        int value = change->status.line.values[setting];
        int base = store->base.values[setting];
        if (value != UNSET)
            store->state.settings[setting] = (struct saved_setting){value != base, value, base};
    }
    for (size_t i = 0; i < change->write_count; i++) {
        double *saved = saved_value_of(store, &change->writes[i]);
        if (saved) {
            store->values_before[i] = *saved;
            *saved = change->writes[i].value;
        }
    }
}

static void undo(struct store *store, const struct change *change)
{
    memcpy(store->state.settings, store->settings_before, sizeof store->settings_before);
    for (size_t i = change->write_count; i-- > 0;) {
        double *saved = saved_value_of(store, &change->writes[i]);
        if (saved)
            *saved = store->values_before[i];
    }
}

bool store_commit(struct store *store, const struct change *change, int64_t deadline_ns)
{
    if (!module_is_ready_for(store->module, change, clock_now()))
        return false;
    if (!needs_saving(store, change))
        return module_apply(store->module, change, deadline_ns);

    /* The disk goes first: a full one must not make a relay click and fall back. */
    pthread_mutex_lock(&store->lock);
    while (store->committing) {
        if (!condition_wait_until(&store->changed, &store->lock, deadline_ns)) {
            pthread_mutex_unlock(&store->lock);
            return false;
        }
    }
    store->committing = true;
    edit(store, change);
    bool done = wait_until_saved(store, note_edit(store), deadline_ns);
    pthread_mutex_unlock(&store->lock);

    done = done && module_apply(store->module, change, deadline_ns);

    pthread_mutex_lock(&store->lock);
    if (!done) {
        undo(store, change);
        wait_until_saved(store, note_edit(store), deadline_ns);
    }
    store->committing = false;
    pthread_cond_broadcast(&store->changed);
    pthread_mutex_unlock(&store->lock);
    return done;
}
