#include "util/memory.h"

#include <malloc.h>
#include <search.h>
#include <stdalign.h>
#include <stdarg.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/param.h>

#define LARGE_BLOCK_BYTES (128 * 1024)

/* An arena's blocks grow with the arena, from the first of these sizes to the second. */
#define ARENA_BLOCK_BYTES_MIN ((size_t)1024)
#define ARENA_BLOCK_BYTES_MAX ((size_t)1024 * 1024)

/* The address sanitizer sees an overrun only where an allocation has a block of its own. */
#if defined(__SANITIZE_ADDRESS__)
#define ARENA_SHARES_BLOCKS false
#elif defined(__has_feature)
#define ARENA_SHARES_BLOCKS !__has_feature(address_sanitizer)
#else
#define ARENA_SHARES_BLOCKS true
#endif

struct arena_block {
    struct arena_block *next;
    size_t size;
    size_t used;
    max_align_t data[];
};

void *xcheck(void *memory)
{
    if (!memory) {
        fputs("rtuio: out of memory\n", stderr);
        abort();
    }
    return memory;
}

void *xcalloc(size_t count, size_t size)
{
    return xcheck(calloc(count ? count : 1, size ? size : 1));
}

void *array_grow(void *items, size_t count, size_t size)
{
    /* The capacity is the next power of two, so it need not be stored. */
    bool full = (count & (count - 1)) == 0;
    return full ? xcheck(reallocarray(items, count ? 2 * count : 1, size)) : items;
}

static void keep_item(void *item)
{
    (void)item;
}

void tree_free(void *tree)
{
    tdestroy(tree, keep_item);
}

void memory_return_large_blocks(void)
{
    /* Stating the threshold also keeps glibc from raising it. */
    mallopt(M_MMAP_THRESHOLD, LARGE_BLOCK_BYTES);
}

static struct arena_block *add_block(struct arena *arena, struct arena_block **link, size_t size)
{
    struct arena_block *block = xcalloc(1, sizeof *block + size);
    block->next = *link;
    block->size = size;
    arena->size += size;
    return *link = block;
}

static void *take(struct arena *arena, size_t size, size_t alignment)
{
    struct arena_block *block = arena->blocks;
    size_t start = block ? roundup(block->used, alignment) : 0;
    if (!block || start + size > block->size) {
        size_t usual = MIN(MAX(arena->size, ARENA_BLOCK_BYTES_MIN), ARENA_BLOCK_BYTES_MAX);
        if (ARENA_SHARES_BLOCKS && size <= usual / 4)
            block = add_block(arena, &arena->blocks, usual);
        else
            block = add_block(arena, block ? &block->next : &arena->blocks, size);
        start = 0;
    }
    block->used = start + size;
    return (char *)block->data + start;
}

void *arena_allocate(struct arena *arena, size_t count, size_t size)
{
    if (size && count > SIZE_MAX / 2 / size)
        return xcheck(NULL);
    return take(arena, count * size, alignof(max_align_t));
}

void *arena_copy(struct arena *arena, const void *source, size_t size)
{
    void *copy = arena_allocate(arena, 1, size);
    return size ? memcpy(copy, source, size) : copy;
}

char *arena_format(struct arena *arena, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    size_t size = (size_t)vsnprintf(NULL, 0, format, arguments) + 1;
    va_end(arguments);

    char *text = take(arena, size, 1);
    va_start(arguments, format);
    vsnprintf(text, size, format, arguments);
    va_end(arguments);
    return text;
}

void arena_release(struct arena *arena)
{
    while (arena->blocks) {
        struct arena_block *block = arena->blocks;
        arena->blocks = block->next;
        free(block);
    }
    arena->size = 0;
}
