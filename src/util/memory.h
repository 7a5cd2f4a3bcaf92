/*
 * Allocation that cannot fail: without memory the process aborts, and systemd makes the outputs
 * safe and restarts it. Nothing allocates between a read request and its reply.
 */
#pragma once

#include <stddef.h>

#include "util/error.h"

#define LENGTH(array) (sizeof(array) / sizeof((array)[0]))

/* Returns `memory`, the result of an allocation, or aborts if it is NULL. */
void *xcheck(void *memory) __attribute__((returns_nonnull));

/* Zeroed; release with free(). */
void *xcalloc(size_t count, size_t size) __attribute__((returns_nonnull));

/* Makes room for item number `count` in an array that only ever grows through this function. */
void *array_grow(void *items, size_t count, size_t size) __attribute__((returns_nonnull));

/* Frees a tsearch() tree, but not the items in it. */
void tree_free(void *tree);

/*
 * From now on the memory of a large allocation goes back to the system when it is freed. The C
 * library would otherwise keep what a reload needed for a moment.
 */
void memory_return_large_blocks(void);

/* Allocations that are released together. A zeroed arena is empty. */
struct arena {
    struct arena_block *blocks; /* the first has the room for small allocations */
    size_t size;                /* of all the blocks */
};

void *arena_allocate(struct arena *arena, size_t count, size_t size);
void *arena_copy(struct arena *arena, const void *source, size_t size);
char *arena_format(struct arena *arena, const char *format, ...) PRINTF_LIKE(2);

void arena_release(struct arena *arena);
