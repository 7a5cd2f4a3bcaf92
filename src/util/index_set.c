#include "util/index_set.h"

#include <stdlib.h>

#include "util/memory.h"

#define BITS_PER_WORD 64

struct index_set index_set_create(size_t limit)
{
    size_t word_count = limit / BITS_PER_WORD + 1;
    return (struct index_set){.words = xcalloc(word_count, sizeof(uint64_t)),
                              .word_count = word_count};
}

void index_set_release(struct index_set *set)
{
    free(set->words);
    *set = (struct index_set){0};
}

void index_set_add(struct index_set *set, size_t index)
{
    size_t word = index / BITS_PER_WORD;
    uint64_t bit = UINT64_C(1) << index % BITS_PER_WORD;
    if (set->count == 0 || word < set->lowest_word)
        set->lowest_word = word;
    set->count += !(set->words[word] & bit);
    set->words[word] |= bit;
}

void index_set_remove(struct index_set *set, size_t index)
{
    uint64_t *word = &set->words[index / BITS_PER_WORD];
    uint64_t bit = UINT64_C(1) << index % BITS_PER_WORD;
    set->count -= (*word & bit) != 0;
    *word &= ~bit;
}

bool index_set_find(const struct index_set *set, size_t *index)
{
    uint64_t mask = UINT64_MAX << *index % BITS_PER_WORD;
    for (size_t word = *index / BITS_PER_WORD; set->count && word < set->word_count; word++) {
        if (set->words[word] & mask) {
            *index = word * BITS_PER_WORD + (size_t)__builtin_ctzll(set->words[word] & mask);
            return true;
        }
        mask = UINT64_MAX;
    }
    return false;
}

bool index_set_take(struct index_set *set, size_t *index)
{
    if (set->count == 0)
        return false;
    while (!set->words[set->lowest_word])
        set->lowest_word++;
    uint64_t *word = &set->words[set->lowest_word];
    *index = set->lowest_word * BITS_PER_WORD + (size_t)__builtin_ctzll(*word);
    *word &= *word - 1;
    set->count--;
    return true;
}
