/*
 * What the state file must hold, and the progress of saving it. It is part of the core, and under
 * its lock. The disk thread asks for a save, does it without the lock, and reports.
 *
 * A write is saved to a draft file before the hardware moves, and published as the state file
 * afterwards. So the file never has a value that the hardware refused, and a full disk moves
 * nothing. A write that stops outputs has no draft, and is accepted even if its save fails.
 *
 * Each scan also commits the blocks and the retained values to the runtime state, which outlives
 * the process. At a start, a retained value comes from the file unless that was behind.
 */
#pragma once

#include "state/runtime_state.h"
#include "state/state.h"
#include "util/index_set.h"

struct channel;
struct core;

/* How the state file is out of date, in rising order of urgency. */
enum dirty_level {
    DIRTY_NONE,
    DIRTY_COUNTS,  /* counts have changed; a failed save waits for the next period */
    DIRTY_VALUES,  /* values have changed; a failed save is retried every second */
    DIRTY_REFUSED, /* as DIRTY_VALUES, and the file may hold a write that was refused */
};

/* What a write has to save that the file is not known to hold. */
enum save_need {
    NEEDS_NO_SAVE,
    NEEDS_SAFE_VALUES_SAVED, /* and nothing else */
    NEEDS_VALUES_SAVED,
    NEEDS_LINE_SAVED,
};

enum save_kind {
    SAVE_NONE,
    SAVE_DRAFT,
    SAVE_PUBLISH,
};

enum save_result {
    SAVE_DONE,
    SAVE_FAILED,    /* the file is as it was */
    SAVE_UNCERTAIN, /* the save failed, but the file may be the new one */
};

/* What a point has for the state file. */
struct retained {
    enum saved_kind kind;
    double number; /* NAN for none */
};

struct persist_runtime {
    struct runtime_memory memory;
    struct runtime_memory outgoing;  /* discarded once `memory` has its first commit */
    struct runtime_state previous;   /* what the last process left, until the first config */
    struct index_set changed;        /* the points that have changed since the last commit */
    struct index_set committed_once; /* those that the draft still lacks from the commit before */
    bool keeps_time;                 /* a block needs to know when the process ended */
    int64_t ran_ns;                  /* the last time at which logic is known to have run */
};

struct persist {
    bool can_save;
    enum state_condition found; /* at the start */
    struct line_settings base;  /* the config's serial settings */
    struct saved_setting settings[SETTING_COUNT];

    /* The file's values: one for each of `channels`, and then the counts of removed points. */
    struct state table;
    struct channel **channels;
    size_t channel_count;
    struct saved_value **by_name; /* sorts the table during a reload; else NULL */
    struct state retired_table;   /* replaced by a reload, and still used by the save in progress */
    bool has_new_counts;          /* the runtime state has counts that the table lacks */
    struct persist_runtime runtime;

    enum save_kind saving;
    bool is_failing; /* the disk has not taken values that are in force */
    enum dirty_level dirty;
    enum dirty_level dirty_in_save; /* what the save in progress will clear */
    int64_t retry_ns;               /* 0 unless the last save failed */
    int64_t count_ns;               /* when the counts are next saved */
};

/* How much `runtime_memory` a reload to this config needs; 0 if it needs none. */
size_t persist_runtime_size(const struct config *config);

/*
 * Before the first config: gives the core the runtime memory that the last process used, in this
 * boot and with this build. Returns false if it holds nothing usable. It must stay valid until that
 * config is applied.
 */
bool persist_resume(struct core *core, struct runtime_memory memory, int64_t now_ns);

/*
 * Begins the next save, and fills the empty `state` with what to write. SAVE_NONE if none is due.
 * The names in it are borrowed, until persist_finish(). Some of its values may be empty.
 */
enum save_kind persist_begin(struct core *core, struct state *state);
void persist_finish(struct core *core, enum save_result result, int64_t now_ns);

/* True if no save is in progress or due. */
bool persist_is_idle(const struct core *core);

bool persist_may_hold_refused_write(const struct persist *persist);

/* Returns `base`, overridden by the settings that a master has written and that still apply. */
struct line_settings persist_line(const struct persist *persist, struct line_settings base);
