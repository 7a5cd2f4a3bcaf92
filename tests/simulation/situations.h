/* Counts how often each situation that a rule is about has occurred, so that none goes unused. */
#pragma once

#include <stdbool.h>

/* The linker gathers the names into one array, so a situation is named only where it occurs. */
#define count_if(truth, text)                                                                      \
    do {                                                                                           \
        static const char *name __attribute__((section("situations"), used)) = text;               \
        if (truth)                                                                                 \
            situation_note(&name);                                                                 \
    } while (0)

void situation_note(const char **name);

/* Call before any fork, since all processes share the counts. */
void situations_open(void);
void situations_end_history(void);

/* Prints in how many histories each occurred. Returns false if one never did. */
bool situations_report(void);
