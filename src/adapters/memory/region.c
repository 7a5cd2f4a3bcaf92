#include "adapters/memory/region.h"

#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/param.h>
#include <sys/stat.h>
#include <sys/sysmacros.h>
#include <unistd.h>

#include "model/adapter.h"
#include "platform/sysfs.h"
#include "util/file.h"

void region_close(struct region *region)
{
    if (region->map)
        munmap((void *)region->map, region->map_size);
    if (region->open)
        close(region->fd);
    region->open = false;
    region->map = NULL;
}

/* Reads a number from sysfs about a UIO map. Returns 0 if there is none. */
static size_t map_attribute(dev_t device, int map, const char *name)
{
    char path[PATH_MAX];
    char text[32];
    snprintf(path, sizeof path, "%s/dev/char/%u:%u/maps/map%d/%s", sysfs_root, major(device),
             minor(device), map, name);
    return file_read_line(AT_FDCWD, path, text, sizeof text) ? (size_t)strtoull(text, NULL, 0) : 0;
}

static bool open_region(struct region *region, const struct region_settings *settings,
                        const struct stat *status, struct error *error)
{
    bool file = S_ISREG(status->st_mode);
    region->map_size =
        S_ISCHR(status->st_mode) ? map_attribute(status->st_rdev, settings->map, "size") : 0;
    if (!file && region->map_size == 0)
        return fail(error, "%s is neither a plain file nor a UIO device with a map %d",
                    settings->file, settings->map);

    region->fd = open(settings->file, (region->writable ? O_RDWR : O_RDONLY) | O_CLOEXEC);
    if (region->fd < 0)
        return fail_errno(error, "%s", settings->file);
    region->open = true;
    region->inode = status->st_ino;
    if (file)
        return true;

    /* UIO picks the map by the page of the offset. */
    void *map = mmap(NULL, region->map_size, PROT_READ | (region->writable ? PROT_WRITE : 0),
                     MAP_SHARED, region->fd, (off_t)settings->map * sysconf(_SC_PAGESIZE));
    if (map == MAP_FAILED) {
        error_set_errno(error, "%s cannot be mapped", settings->file);
        region_close(region);
        return false;
    }
    region->map = map;
    region->map_start = map_attribute(status->st_rdev, settings->map, "offset");
    return true;
}

/* Opens the region, or opens it again if the file was replaced or must now be writable. */
static bool ensure_open(struct region *region, const struct region_settings *settings, bool write,
                        struct error *error)
{
    struct stat status;
    if (stat(settings->file, &status) != 0) {
        error_set_errno(error, "%s", settings->file);
        region->status_flags |= region->open ? DEVICE_IS_DEAD : 0;
        region_close(region);
        return false;
    }
    bool same = region->open && region->inode == status.st_ino;
    if (!same || (write && !region->writable)) {
        region_close(region);
        region->writable = write;
        if (!open_region(region, settings, &status, error))
            return false;
    }
    region->size = region->map ? region->map_size - region->map_start
                               : (size_t)MIN((uintmax_t)status.st_size, SIZE_MAX);
    return true;
}

/* Hardware registers need one access of their own width, which memcpy() does not promise. */
static void copy_mapped(volatile uint8_t *address, bool write, uint8_t *bytes, size_t count)
{
    for (size_t size; count > 0; address += size, bytes += size, count -= size) {
        union {
            uint32_t u32;
            uint16_t u16;
            uint8_t u8;
        } word = {0};
        size = count >= 4 && (uintptr_t)address % 4 == 0   ? 4
               : count >= 2 && (uintptr_t)address % 2 == 0 ? 2
                                                           : 1;
        if (write)
            memcpy(&word, bytes, size);
        if (size == 4)
            write ? (*(volatile uint32_t *)address = word.u32)
                  : (word.u32 = *(volatile uint32_t *)address);
        else if (size == 2)
            write ? (*(volatile uint16_t *)address = word.u16)
                  : (word.u16 = *(volatile uint16_t *)address);
        else
            write ? (*address = word.u8) : (word.u8 = *address);
        memcpy(bytes, &word, size);
    }
}

bool region_reaches(const struct region_settings *settings, size_t size, size_t end,
                    struct error *error)
{
    return end <= size ||
           fail(error, "%s has %zu bytes, and %zu are needed", settings->file, size, end);
}

bool region_transfer(struct region *region, const struct region_settings *settings, bool write,
                     size_t offset, uint8_t *bytes, size_t count, struct error *error)
{
    if (!ensure_open(region, settings, write, error) ||
        !region_reaches(settings, region->size, offset + count, error))
        return false;
    if (region->map) {
        copy_mapped(region->map + region->map_start + offset, write, bytes, count);
        return true;
    }

    ssize_t done = write ? pwrite(region->fd, bytes, count, (off_t)offset)
                         : pread(region->fd, bytes, count, (off_t)offset);
    if (done < 0)
        return fail_errno(error, "%s", settings->file);
    return (size_t)done == count || fail(error, "%s has shrunk", settings->file);
}

bool region_take_snapshot(struct region *region, const struct region_settings *settings,
                          struct snapshot *snapshot, struct error *error)
{
    const struct span *last = &snapshot->spans[snapshot->span_count - 1];
    size_t first = snapshot->spans[0].first;
    if (!ensure_open(region, settings, false, error))
        return false;
    snapshot->size = region->size;
    if (region->map) {
        for (const struct span *span = snapshot->spans; span <= last && span->first < region->size;
             span++)
            copy_mapped(region->map + region->map_start + span->first, false,
                        snapshot->bytes + (span->first - first),
                        MIN(span->end, region->size) - span->first);
        return true;
    }

    ssize_t count = pread(region->fd, snapshot->bytes, last->end - first, (off_t)first);
    if (count < 0)
        return fail_errno(error, "%s", settings->file);
    /* What the read gave counts, since the file may have changed its size meanwhile. */
    snapshot->size = count ? first + (size_t)count : MIN(region->size, first);
    return true;
}
