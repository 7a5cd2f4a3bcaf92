#include "state/runtime_file.h"

#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <unistd.h>

#include "util/file.h"

/* A file begins with a line that names the boot and the build, padded to this size. */
#define ORIGIN_BYTES 128

static const char *const names[] = {"blocks.0", "blocks.1"};

/* The program's file stands for its build. Returns false if either is not known. */
static bool find_origin(char origin[ORIGIN_BYTES])
{
    char boot_id[40];
    struct stat program;
    if (!file_read_line(AT_FDCWD, "/proc/sys/kernel/random/boot_id", boot_id, sizeof boot_id) ||
        stat("/proc/self/exe", &program) != 0)
        return false;
    snprintf(origin, ORIGIN_BYTES, "%s %llu %lld %lld.%09ld\n", boot_id,
             (unsigned long long)program.st_ino, (long long)program.st_size,
             (long long)program.st_mtim.tv_sec, (long)program.st_mtim.tv_nsec);
    return true;
}

static char *origin_of(struct runtime_memory memory)
{
    return (char *)memory.bytes - ORIGIN_BYTES;
}

/* Closes `fd`. The blocks are reserved first: on a full tmpfs, a store into a hole is a SIGBUS. */
static struct runtime_memory map_file(int fd, size_t file_size)
{
    errno = posix_fallocate(fd, 0, (off_t)file_size);
    char *map =
        errno ? MAP_FAILED
              : mmap(NULL, file_size, PROT_READ | PROT_WRITE, MAP_SHARED | MAP_POPULATE, fd, 0);
    int cause = errno;
    close(fd);
    errno = cause;
    if (map == MAP_FAILED)
        return (struct runtime_memory){0};
    return (struct runtime_memory){map + ORIGIN_BYTES, file_size - ORIGIN_BYTES};
}

static void remove_file(struct runtime_files *files, unsigned index)
{
    struct runtime_memory *memory = &files->memories[index];
    if (memory->bytes)
        munmap(origin_of(*memory), ORIGIN_BYTES + memory->size);
    *memory = (struct runtime_memory){0};
    if (files->dir >= 0)
        unlinkat(files->dir, names[index], 0);
}

/* Returns true if the file has a commit of this boot and build. */
static bool map_previous(struct runtime_files *files, unsigned index)
{
    char origin[ORIGIN_BYTES] = "";
    struct stat status;
    if (fstatat(files->dir, names[index], &status, AT_SYMLINK_NOFOLLOW) != 0 ||
        !S_ISREG(status.st_mode) || status.st_size <= ORIGIN_BYTES || status.st_size > INT32_MAX)
        return false;
    int fd = openat(files->dir, names[index], O_RDWR | O_NOFOLLOW | O_CLOEXEC);
    if (fd < 0)
        return false;
    struct runtime_memory memory = files->memories[index] = map_file(fd, (size_t)status.st_size);
    return memory.bytes && find_origin(origin) &&
           memcmp(origin_of(memory), origin, ORIGIN_BYTES) == 0 &&
           runtime_state_is_committed(memory);
}

struct runtime_memory runtime_files_open(struct runtime_files *files, int dir)
{
    *files = (struct runtime_files){.dir = dir};
    bool found = false;
    for (unsigned i = 0; dir >= 0 && i < 2; i++) {
        if (found || !map_previous(files, i)) {
            remove_file(files, i);
            continue;
        }
        found = true;
        files->in_force = i;
    }
    return files->memories[files->in_force];
}

bool runtime_files_prepare(struct runtime_files *files, size_t size, struct runtime_memory *memory,
                           struct error *error)
{
    unsigned next = !files->in_force;
    *memory = (struct runtime_memory){0};
    if (files->dir < 0 || size == 0)
        return true;
    int fd = openat(files->dir, names[next], O_RDWR | O_CREAT | O_EXCL | O_CLOEXEC, 0600);
    if (fd >= 0)
        *memory = files->memories[next] = map_file(fd, ORIGIN_BYTES + size);
    if (memory->bytes && find_origin(origin_of(*memory)))
        return true;
    *memory = (struct runtime_memory){0};
    return fail_errno(error,
                      "%s in the runtime directory, which keeps the blocks over a restart, cannot "
                      "be written",
                      names[next]);
}

void runtime_files_finish(struct runtime_files *files, bool config_was_applied)
{
    if (config_was_applied)
        files->in_force = !files->in_force;
    remove_file(files, !files->in_force);
}

bool runtime_files_remove(int dir)
{
    bool first = unlinkat(dir, names[0], 0) == 0;
    bool second = unlinkat(dir, names[1], 0) == 0;
    return first || second;
}
