/* Colour, and what else only a terminal gets. */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

enum colour {
    PLAIN,
    BOLD,
    FAINT,
    RED,
    GREEN,
    YELLOW,
};

/* The escape sequence, or "" where standard output is no terminal or NO_COLOR is set. */
const char *paint(enum colour colour);

bool terminal_is_capable(int fd);

/* The columns that UTF-8 text takes up. */
size_t terminal_width_of(const char *text);

/* [#####.....], `width` columns in all. */
void terminal_bar(double share, size_t width, char *text, size_t size);

/* Prints text broken at spaces to fit the terminal, or on one line if there is none. */
void terminal_print_wrapped(const char *text, size_t indent);

/* Microseconds since 1970 as the local time of day: 14:03:27.412 */
void terminal_format_time(int64_t time_us, char *text, size_t size);
