#include "util/resources.h"

#include <limits.h>
#include <malloc.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/param.h>
#include <sys/resource.h>

#include "util/memory.h"

#define KIB 1024

static const struct cgroup_version {
    const char *prefix; /* of the cgroup's path, in /proc/self/cgroup */
    const char *mount;
    const char *limit;
    const char *usage;
    const char *cache[2]; /* the lines of memory.stat for what the kernel can drop */
} cgroup_versions[] = {
    {"0::", "sys/fs/cgroup", "memory.max", "memory.current", {"active_file ", "inactive_file "}},
    {":memory:",
     "sys/fs/cgroup/memory",
     "memory.limit_in_bytes",
     "memory.usage_in_bytes",
     {"total_active_file ", "total_inactive_file "}},
};

static FILE *open_in(const char *dir, const char *name)
{
    char path[2 * PATH_MAX];
    snprintf(path, sizeof path, "%s/%s", dir, name);
    return fopen(path, "re");
}

/* The number after `label` at the start of a line, times `unit`, or `otherwise`. */
static uint64_t read_number(const char *dir, const char *name, const char *label, uint64_t unit,
                            uint64_t otherwise)
{
    FILE *file = open_in(dir, name);
    uint64_t result = otherwise;
    char line[256];
    while (file && fgets(line, sizeof line, file)) {
        if (strncmp(line, label, strlen(label)) != 0)
            continue;
        char *end;
        uint64_t number = strtoull(line + strlen(label), &end, 10);
        result = end > line + strlen(label) ? number * unit : otherwise;
        break;
    }
    if (file)
        fclose(file);
    return result;
}

static uint64_t left_of(uint64_t limit, uint64_t used)
{
    return limit == UINT64_MAX ? limit : limit - MIN(used, limit);
}

static uint64_t room_in_cgroup(const char *dir, const struct cgroup_version *version)
{
    uint64_t limit = read_number(dir, version->limit, "", 1, UINT64_MAX);
    uint64_t used = read_number(dir, version->usage, "", 1, 0);
    for (size_t i = 0; limit != UINT64_MAX && i < LENGTH(version->cache); i++)
        used = left_of(used, read_number(dir, "memory.stat", version->cache[i], 1, 0));
    return left_of(limit, used);
}

/* Each cgroup above the process's own limits it too. */
static uint64_t room_in_cgroups(const char *root, const struct cgroup_version *version, char *path)
{
    uint64_t room = UINT64_MAX;
    for (char *end = path + strcspn(path, "\n"); end; end = strrchr(path, '/')) {
        char dir[PATH_MAX];
        *end = '\0';
        snprintf(dir, sizeof dir, "%s/%s%s", root, version->mount, path);
        uint64_t here = room_in_cgroup(dir, version);
        room = MIN(room, here);
    }
    return room;
}

uint64_t memory_free_ram(const char *root)
{
    uint64_t room = read_number(root, "proc/meminfo", "MemAvailable:", KIB, UINT64_MAX);
    FILE *cgroups = open_in(root, "proc/self/cgroup");
    char line[1024];
    while (cgroups && fgets(line, sizeof line, cgroups)) {
        for (size_t i = 0; i < LENGTH(cgroup_versions); i++) {
            const struct cgroup_version *version = &cgroup_versions[i];
            char *prefix = strstr(line, version->prefix);
            uint64_t here =
                prefix ? room_in_cgroups(root, version, prefix + strlen(version->prefix)) : room;
            room = MIN(room, here);
        }
    }
    if (cgroups)
        fclose(cgroups);
    return room;
}

static uint64_t own_size(const char *label)
{
    return read_number("/proc/self", "status", label, KIB, 0);
}

static uint64_t left_under(struct rlimit limit, const char *label)
{
    return limit.rlim_cur == RLIM_INFINITY ? UINT64_MAX : left_of(limit.rlim_cur, own_size(label));
}

struct memory_room memory_room(void)
{
    struct rlimit all_limit = {RLIM_INFINITY, RLIM_INFINITY};
    struct rlimit data_limit = all_limit;
    getrlimit(RLIMIT_AS, &all_limit);
    getrlimit(RLIMIT_DATA, &data_limit);
    uint64_t all = left_under(all_limit, "VmSize:");
    uint64_t data = left_under(data_limit, "VmData:");
    return (struct memory_room){MIN(all, data), memory_free_ram("")};
}

/* The service's filter allows the system call of prlimit(), and not that of setrlimit(). */
void memory_limit_growth(uint64_t bytes)
{
    struct rlimit limit;
    uint64_t size = own_size("VmData:");
    if (getrlimit(RLIMIT_DATA, &limit) != 0 || size >= limit.rlim_cur ||
        bytes >= limit.rlim_cur - size)
        return;
    limit.rlim_cur = (rlim_t)(size + bytes);
    prlimit(0, RLIMIT_DATA, &limit, NULL);
}

void memory_use_one_heap(void)
{
    mallopt(M_ARENA_MAX, 1);
}

uint64_t descriptors_raise_limit(void)
{
    struct rlimit limit = {0};
    getrlimit(RLIMIT_NOFILE, &limit);
    struct rlimit raised = {limit.rlim_max, limit.rlim_max};
    return prlimit(0, RLIMIT_NOFILE, &raised, NULL) == 0 ? raised.rlim_cur : limit.rlim_cur;
}
