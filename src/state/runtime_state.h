/*
 * The layout of the runtime state: records in memory that outlives the process, but not the boot.
 * Each record has its data twice. One version is committed, and the other is a draft. A commit
 * swaps them for all records with one store, so a kill at any instant leaves one whole commit.
 *
 * Only the build that wrote the memory may read it. Nothing here does I/O, and one thread at a time
 * may use it.
 */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* Memory that the caller owns, aligned as malloc() does. `bytes` is NULL if there is none. */
struct runtime_memory {
    void *bytes;
    size_t size;
};

/* What a commit says about all its records. */
struct runtime_commit {
    int64_t time_ns;
    bool disk_is_behind;
};

struct runtime_record;

/* The size of the memory is that of the header, plus that of each record. */
size_t runtime_header_size(void);
size_t runtime_record_size(const char *name, const char *adapter, size_t data_size);

/* Lays out a record at `offset` in zeroed memory. */
struct runtime_record *runtime_record_create(struct runtime_memory memory, size_t offset,
                                             const char *name, const char *adapter,
                                             size_t data_size);

/*
 * A record's draft, to be filled and then sealed. A change must be drafted before each of the next
 * two commits, since each version has to get it.
 */
void *runtime_record_draft(struct runtime_memory memory, struct runtime_record *record);
void runtime_record_seal(struct runtime_memory memory, struct runtime_record *record);
void runtime_state_commit(struct runtime_memory memory, struct runtime_commit commit);

/* True from the first commit until runtime_state_discard(). */
bool runtime_state_is_committed(struct runtime_memory memory);
void runtime_state_discard(struct runtime_memory memory);

/* A committed record. It points into the memory. */
struct runtime_entry {
    const char *name;
    const char *adapter;
    const void *data;
    size_t data_size;
};

/* The last commit in a memory. A zeroed one has no records. */
struct runtime_state {
    struct runtime_commit commit;
    struct runtime_entry *entries; /* sorted by name */
    size_t count;
};

/* Fills a zeroed state. Returns false, and leaves it so, if the memory holds no sound commit. */
bool runtime_state_parse(struct runtime_state *state, struct runtime_memory memory);

/* NULL if no record has this name, adapter and size. */
const void *runtime_state_find(const struct runtime_state *state, const char *name,
                               const char *adapter, size_t data_size);
void runtime_state_release(struct runtime_state *state);
