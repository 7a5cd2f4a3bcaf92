#include "state/runtime_state.h"

#include <stdatomic.h>
#include <stdlib.h>
#include <string.h>

#include "util/memory.h"
#include "util/str.h"

#define WORD sizeof(uint64_t)
#define CHECKSUM_FACTOR 0x9E3779B97F4A7C15U

struct header {
    _Atomic uint32_t committed; /* the number of the committed version plus 1; 0 for none */
    uint32_t size;              /* of the whole memory, to notice a file that was cut */
    struct {
        int64_t time_ns;
        uint64_t disk_is_behind;
    } commits[2];
};

/* It is followed by the name and the adapter, and then twice by the data and its checksum. */
struct runtime_record {
    uint32_t key_size;
    uint32_t data_size;
};

static size_t words_for(size_t bytes)
{
    return (bytes + WORD - 1) / WORD;
}

static size_t key_size_of(const char *name, const char *adapter)
{
    return strlen(name) + 1 + strlen(adapter) + 1;
}

static size_t size_of(size_t key_size, size_t data_size)
{
    return sizeof(struct runtime_record) +
           WORD * (words_for(key_size) + 2 * (words_for(data_size) + 1));
}

static uint64_t *data_of(struct runtime_record *record, unsigned version)
{
    return (uint64_t *)(void *)(record + 1) + words_for(record->key_size) +
           version * (words_for(record->data_size) + 1);
}

/* It goes by words, since it runs in every scan. */
static uint64_t checksum_of(const uint64_t *data, size_t count)
{
    uint64_t sum = count;
    for (size_t i = 0; i < count; i++)
        sum = ((sum << 1 | sum >> 63) ^ data[i]) * CHECKSUM_FACTOR;
    return sum;
}

static unsigned draft_version(const struct header *header)
{
    return atomic_load_explicit(&header->committed, memory_order_relaxed) == 1;
}

size_t runtime_header_size(void)
{
    return sizeof(struct header);
}

size_t runtime_record_size(const char *name, const char *adapter, size_t data_size)
{
    return size_of(key_size_of(name, adapter), data_size);
}

struct runtime_record *runtime_record_create(struct runtime_memory memory, size_t offset,
                                             const char *name, const char *adapter,
                                             size_t data_size)
{
    struct runtime_record *record = (void *)((char *)memory.bytes + offset);
    *record = (struct runtime_record){(uint32_t)key_size_of(name, adapter), (uint32_t)data_size};
    stpcpy(stpcpy((char *)(record + 1), name) + 1, adapter);
    return record;
}

void *runtime_record_draft(struct runtime_memory memory, struct runtime_record *record)
{
    return data_of(record, draft_version(memory.bytes));
}

void runtime_record_seal(struct runtime_memory memory, struct runtime_record *record)
{
    uint64_t *data = runtime_record_draft(memory, record);
    size_t count = words_for(record->data_size);
    data[count] = checksum_of(data, count);
}

void runtime_state_commit(struct runtime_memory memory, struct runtime_commit commit)
{
    struct header *header = memory.bytes;
    unsigned version = draft_version(header);
    header->size = (uint32_t)memory.size;
    header->commits[version].time_ns = commit.time_ns;
    header->commits[version].disk_is_behind = commit.disk_is_behind;
    atomic_store_explicit(&header->committed, version + 1, memory_order_release);
    /* A kill is like a signal: the compiler must not move the next draft ahead of this commit. */
    atomic_signal_fence(memory_order_seq_cst);
}

bool runtime_state_is_committed(struct runtime_memory memory)
{
    const struct header *header = memory.bytes;
    return memory.size >= sizeof *header && header->size == memory.size &&
           (header->committed == 1 || header->committed == 2);
}

void runtime_state_discard(struct runtime_memory memory)
{
    struct header *header = memory.bytes;
    if (memory.size >= sizeof *header)
        header->committed = 0;
}

/* Returns the record's size, or 0 if it is damaged. `room` is what is left of the memory. */
static size_t parse_record(struct runtime_entry *entry, struct runtime_record *record, size_t room,
                           unsigned version)
{
    if (room < sizeof *record || record->key_size > room || record->data_size > room / 2 ||
        size_of(record->key_size, record->data_size) > room)
        return 0;
    const char *name = (const char *)(record + 1);
    size_t name_size = strnlen(name, record->key_size) + 1;
    const uint64_t *data = data_of(record, version);
    size_t count = words_for(record->data_size);
    if (name_size >= record->key_size || name[record->key_size - 1] != '\0' ||
        data[count] != checksum_of(data, count))
        return 0;
    *entry = (struct runtime_entry){name, name + name_size, data, record->data_size};
    return size_of(record->key_size, record->data_size);
}

static int compare_entries(const void *left, const void *right)
{
    return strcmp(((const struct runtime_entry *)left)->name,
                  ((const struct runtime_entry *)right)->name);
}

bool runtime_state_parse(struct runtime_state *state, struct runtime_memory memory)
{
    const struct header *header = memory.bytes;
    if (!runtime_state_is_committed(memory))
        return false;
    unsigned version = header->committed - 1;
    for (size_t size, offset = sizeof *header; offset < memory.size; offset += size) {
        state->entries = array_grow(state->entries, state->count, sizeof *state->entries);
        size = parse_record(&state->entries[state->count++],
                            (void *)((char *)memory.bytes + offset), memory.size - offset, version);
        if (size == 0) {
            runtime_state_release(state);
            return false;
        }
    }
    if (state->count)
        qsort(state->entries, state->count, sizeof *state->entries, compare_entries);
    state->commit = (struct runtime_commit){header->commits[version].time_ns,
                                            header->commits[version].disk_is_behind != 0};
    return true;
}

const void *runtime_state_find(const struct runtime_state *state, const char *name,
                               const char *adapter, size_t data_size)
{
    const struct runtime_entry wanted = {.name = name};
    const struct runtime_entry *entry =
        state->count
            ? bsearch(&wanted, state->entries, state->count, sizeof wanted, compare_entries)
            : NULL;
    return entry && str_equal(entry->adapter, adapter) && entry->data_size == data_size
               ? entry->data
               : NULL;
}

void runtime_state_release(struct runtime_state *state)
{
    free(state->entries);
    *state = (struct runtime_state){0};
}
