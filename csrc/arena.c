#include "arena.h"

#include <stdlib.h>
#include <string.h>

enum { CACHE_LINE = 64 };

void *arena_allocate(Arena *arena, size_t count, size_t size) {
    /* The first line of a block links it to the one before. */
    size_t bytes = CACHE_LINE + (count * size + CACHE_LINE - 1) / CACHE_LINE * CACHE_LINE;
    char *block = aligned_alloc(CACHE_LINE, bytes);
    if (!block) {
        arena->failed = true;
        return NULL;
    }
    memset(block, 0, bytes); /* also takes the page faults now, and not in flight */
    memcpy(block, &arena->newest_block, sizeof(void *));
    arena->newest_block = block;
    arena->bytes += bytes;
    return block + CACHE_LINE;
}

void arena_free(Arena *arena) {
    while (arena->newest_block) {
        void *block = arena->newest_block;
        memcpy(&arena->newest_block, block, sizeof(void *));
        free(block);
    }
}
