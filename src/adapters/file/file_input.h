/*
 * A number from a file: hwmon, 1-Wire, or what a script leaves there. Each path has a worker of its
 * own, which alone calls these, and one reading serves all the points that are due together.
 */
#pragma once

#include <limits.h>
#include <sys/stat.h>

#include "model/adapter.h"

/* age.c: when a file was written, on a clock that does not jump. Starts zeroed. */
struct file_age {
    struct stat status;
    int64_t looked_ns;  /* 0 before the first look */
    int64_t changed_ns; /* when a look last found it written */
    int64_t written_ns; /* NEVER if there is no telling */
    int64_t wall_offset_ns;
    bool from_before_boot;
};

struct clocks {
    int64_t now_ns;
    int64_t wall_ns;
    int64_t uptime_ns;
    bool (*wall_is_right)(void);
};

struct clocks clocks_read(void);
void age_note_look(struct file_age *age, const struct stat *status, const struct clocks *clocks);

/* reading.c. Whether its writer ends the last line, so that text without that is only a part. */
enum line_habit {
    HABIT_UNKNOWN,
    HABIT_ENDS_LINES,
    HABIT_LEAVES_OPEN,
};

/* Starts zeroed. */
struct file_reading {
    char path[PATH_MAX];
    char *text; /* NULL if the file could not be read */
    struct error failure;
    int64_t began_ns;
    int64_t ended_ns;
    struct file_age age;
    enum line_habit habit;
    int64_t whole_ns; /* when it last ended with a line end */
    unsigned news;
};

void reading_take(struct file_reading *reading, const char *pattern);

/* How much of the text its writer has finished. */
size_t reading_whole_length(const struct file_reading *reading);

/* one_wire.c: the two lines of a thermometer's w1_slave. */
bool one_wire_is_report(const char *text);

/* Returns the "t=..." at its end, or NULL unless that is a measurement. */
const char *one_wire_check(const char *text, struct error *error);
