/*
 * Preloaded into the daemon. fsync() hangs for as long as the file $SPY_HANG exists, and marks it
 * by making it one byte long. pwrite() does the same with $SPY_HANG_WRITES, and whatever it writes
 * is added to $SPY_WRITES, a line for a call.
 */
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/syscall.h>
#include <sys/uio.h>
#include <unistd.h>

static void hang_on(const char *variable)
{
    const char *path = getenv(variable);
    while (path && truncate(path, 1) == 0)
        usleep(10000);
}

int fsync(int fd)
{
    hang_on("SPY_HANG");
    return (int)syscall(SYS_fsync, fd);
}

ssize_t pwrite64(int fd, const void *buf, size_t n, off64_t offset)
{
    hang_on("SPY_HANG_WRITES");
    const char *path = getenv("SPY_WRITES");
    int journal = path ? open(path, O_WRONLY | O_APPEND | O_CLOEXEC) : -1;
    if (journal >= 0) {
        dprintf(journal, "%lld:", (long long)offset);
        for (size_t i = 0; i < n; i++)
            dprintf(journal, " %02x", ((const unsigned char *)buf)[i]);
        dprintf(journal, "\n");
        close(journal);
    }
    return pwritev64(fd, &(struct iovec){(void *)buf, n}, 1, offset);
}
