#include "util/timers.h"

#include <stdlib.h>

#include "util/clock.h"
#include "util/memory.h"

struct timers timers_create(size_t limit)
{
    return (struct timers){.heap = xcalloc(limit + 1, sizeof(struct timer_entry)),
                           .positions = xcalloc(limit, sizeof(uint32_t))};
}

void timers_release(struct timers *timers)
{
    free(timers->heap);
    free(timers->positions);
    *timers = (struct timers){0};
}

static void place(struct timers *timers, size_t position, struct timer_entry entry)
{
    timers->heap[position] = entry;
    timers->positions[entry.index] = (uint32_t)position;
}

void timers_expire_by(struct timers *timers, size_t index, int64_t due_ns)
{
    if (due_ns == NEVER)
        return;
    size_t position = timers->positions[index];
    if (position && timers->heap[position].due_ns <= due_ns)
        return;
    if (!position)
        position = ++timers->count;
    for (; position > 1 && timers->heap[position / 2].due_ns > due_ns; position /= 2)
        place(timers, position, timers->heap[position / 2]);
    place(timers, position, (struct timer_entry){due_ns, index});
}

int64_t timers_due_ns(const struct timers *timers)
{
    return timers->count ? timers->heap[1].due_ns : NEVER;
}

bool timers_take_expired(struct timers *timers, int64_t now_ns, size_t *index)
{
    if (timers_due_ns(timers) > now_ns)
        return false;
    struct timer_entry *heap = timers->heap;
    struct timer_entry last = heap[timers->count--];
    *index = heap[1].index;
    size_t position = 1;
    for (size_t child = 2; child <= timers->count; position = child, child *= 2) {
        child += child < timers->count && heap[child + 1].due_ns < heap[child].due_ns;
        if (heap[child].due_ns >= last.due_ns)
            break;
        place(timers, position, heap[child]);
    }
    place(timers, position, last);
    timers->positions[*index] = 0;
    return true;
}
