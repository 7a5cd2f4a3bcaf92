/* The hash FNV-1a, for noticing that bytes have changed. It does not withstand an attacker. */
#pragma once

#include <stddef.h>
#include <stdint.h>

/* Never 0. `hash` is 0, or the hash of the bytes that came before. */
static inline uint64_t hash_bytes(uint64_t hash, const void *bytes, size_t count)
{
    uint64_t sum = hash ? hash : UINT64_C(0xCBF29CE484222325);
    for (size_t i = 0; i < count; i++)
        sum = (sum ^ ((const uint8_t *)bytes)[i]) * UINT64_C(0x100000001B3);
    return sum ? sum : 1;
}
