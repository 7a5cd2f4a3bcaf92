/* A set of indexes below a fixed limit, taken out lowest first. Only creating it allocates. */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

struct index_set {
    uint64_t *words;
    size_t word_count;
    size_t count;
    size_t lowest_word; /* no member is in an earlier word */
};

struct index_set index_set_create(size_t limit);
void index_set_release(struct index_set *set);

void index_set_add(struct index_set *set, size_t index);

void index_set_remove(struct index_set *set, size_t index);

/* Moves `*index` up to the lowest member that is not below it. Returns false if there is none. */
bool index_set_find(const struct index_set *set, size_t *index);

/* Removes the lowest index. Returns false if the set is empty. */
bool index_set_take(struct index_set *set, size_t *index);
