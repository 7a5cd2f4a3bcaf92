/* A board with no real-time clock starts at the time of its shutdown, and jumps later. */
#include <stdlib.h>
#include <unistd.h>

#include "adapters/file/file_input.h"
#include "base/clock.h"

/* File systems round their time stamps, FAT to two seconds. */
#define STAMP_SLACK_NS (2 * NS_PER_S)

/* Which keeps the arithmetic from overflowing. */
#define STAMP_MAX_S INT64_C(4000000000)

static int64_t to_ns(struct timespec time)
{
    return earlier(later(time.tv_sec, 0), STAMP_MAX_S) * NS_PER_S + time.tv_nsec;
}

static bool wall_is_right(void)
{
    return access("/sys/class/rtc/rtc0", F_OK) == 0 ||
           access("/run/systemd/timesync/synchronized", F_OK) == 0;
}

struct clocks clocks_read(void)
{
    struct timespec wall;
    struct timespec uptime;
    clock_gettime(CLOCK_REALTIME, &wall);
    clock_gettime(CLOCK_BOOTTIME, &uptime);
    return (struct clocks){clock_now(), to_ns(wall), to_ns(uptime), wall_is_right};
}

static bool was_written(const struct stat *before, const struct stat *after)
{
    return to_ns(before->st_mtim) != to_ns(after->st_mtim) || before->st_ino != after->st_ino ||
           before->st_size != after->st_size;
}

void age_note_look(struct file_age *age, const struct stat *status, const struct clocks *clocks)
{
    /* A copy that keeps its time stamp was old when it came. */
    int64_t backdated_ns = later(to_ns(status->st_ctim) - to_ns(status->st_mtim), 0);
    int64_t since_ns = clocks->wall_ns - to_ns(status->st_ctim);
    bool first = age->looked_ns == 0;
    bool written = !first && was_written(&age->status, status);
    if (first || written) {
        age->changed_ns = clocks->now_ns;
        age->from_before_boot = first && since_ns > clocks->uptime_ns;
    }
    if (written) {
        /* After a jump, the stamp may be from either side of it. */
        if (llabs(clocks->wall_ns - clocks->now_ns - age->wall_offset_ns) > STAMP_SLACK_NS)
            since_ns = earlier(since_ns, clocks->now_ns - age->looked_ns);
        age->written_ns = clocks->now_ns - later(since_ns, 0) - backdated_ns;
    } else if (first || (age->from_before_boot && age->written_ns == NEVER)) {
        bool known =
            since_ns > -STAMP_SLACK_NS && (!age->from_before_boot || clocks->wall_is_right());
        age->written_ns = known ? clocks->now_ns - later(since_ns, 0) - backdated_ns : NEVER;
    }
    age->status = *status;
    age->wall_offset_ns = clocks->wall_ns - clocks->now_ns;
    age->looked_ns = clocks->now_ns;
}
