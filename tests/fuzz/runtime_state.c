/* Any bytes get a verdict, and each record that is accepted lies within them. */
#include <assert.h>
#include <stdlib.h>
#include <string.h>

#include "fuzz.h"
#include "state/runtime_state.h"
#include "util/memory.h"

static void parse(struct runtime_memory memory)
{
    struct runtime_state state = {0};
    const char *end = (const char *)memory.bytes + memory.size;
    runtime_state_parse(&state, memory);
    for (size_t i = 0; i < state.count; i++) {
        const struct runtime_entry *entry = &state.entries[i];
        assert(entry->adapter + strlen(entry->adapter) < (const char *)entry->data);
        assert((const char *)entry->data + entry->data_size <= end);
    }
    runtime_state_release(&state);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    struct runtime_memory memory = {memcpy(xcalloc(1, size), data, size), size};
    parse(memory);
    free(memory.bytes);

    /* With a right header, the fuzzer reaches the records. */
    memory.size = runtime_header_size() + size;
    memory.bytes = xcalloc(1, memory.size);
    memcpy((char *)memory.bytes + runtime_header_size(), data, size);
    runtime_state_commit(memory, (struct runtime_commit){0});
    parse(memory);
    free(memory.bytes);
    return 0;
}
