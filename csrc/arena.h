/* Owns every allocation of one odometry, so that creation has one failure check and one free. */
#pragma once

#include <stdbool.h>
#include <stddef.h>

typedef struct {
    void *newest_block;
    size_t bytes;
    bool failed;
} Arena;

/* Zeroed and aligned to a cache line. On failure it returns NULL and sets `failed`. */
void *arena_allocate(Arena *arena, size_t count, size_t size);
void arena_free(Arena *arena);

#define ARENA_NEW(arena, type, count) ((type *)arena_allocate(arena, count, sizeof(type)))
