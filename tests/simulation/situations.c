#include "situations.h"

#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/mman.h>

#include "util/memory.h"

extern const char *first_name[] __asm__("__start_situations");
extern const char *end_of_names[] __asm__("__stop_situations");

static size_t situation_count;
static bool *has_occurred; /* in this history */
static atomic_uint *histories;

void situations_open(void)
{
    situation_count = (size_t)(end_of_names - first_name);
    has_occurred = xcalloc(situation_count, sizeof *has_occurred);
    histories = mmap(NULL, situation_count * sizeof *histories, PROT_READ | PROT_WRITE,
                     MAP_SHARED | MAP_ANONYMOUS, -1, 0);
    if (histories == MAP_FAILED)
        abort();
}

void situation_note(const char **name)
{
    has_occurred[name - first_name] = true;
}

void situations_end_history(void)
{
    for (size_t i = 0; i < situation_count; i++) {
        if (has_occurred[i])
            histories[i]++;
        has_occurred[i] = false;
    }
}

bool situations_report(void)
{
    bool all_occurred = true;
    for (size_t i = 0; i < situation_count; i++) {
        all_occurred &= histories[i] > 0;
        printf("%8u  %s\n", histories[i], first_name[i]);
    }
    return all_occurred;
}
