/*
 * What the process may still take from the system, for checking before a large change. Any thread
 * may call these.
 */
#pragma once

#include <stddef.h>
#include <stdint.h>

#define MIB ((uint64_t)1024 * 1024)

/* In bytes, and UINT64_MAX for no known limit. */
struct memory_room {
    uint64_t address_space; /* until an allocation fails: RLIMIT_AS and RLIMIT_DATA */
    uint64_t ram;           /* until the kernel kills a process: the machine's and the cgroups' */
};

struct memory_room memory_room(void);

/* As its `ram`, from the files proc/... and sys/fs/cgroup/... under the directory `root`. */
uint64_t memory_free_ram(const char *root);

/* Makes allocations fail once the process has grown by `bytes`. */
void memory_limit_growth(uint64_t bytes);

/*
 * Call before the first thread starts. The C library would otherwise reserve 64 MiB of address
 * space for each thread's heap, and so nobody could tell what is left.
 */
void memory_use_one_heap(void);

/* Raises the limit on open descriptors as far as it is allowed to, and returns it. */
uint64_t descriptors_raise_limit(void);
