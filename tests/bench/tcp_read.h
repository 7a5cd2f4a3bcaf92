/* The one exchange of the TCP rows: a read of four holding registers. */
#pragma once

#include <stdint.h>

static const uint8_t read_request[] = {0, 1, 0, 0, 0, 6, 5, 3, 0, 0, 0, 4};
static const uint8_t read_reply_head[] = {0, 1, 0, 0, 0, 11, 5, 3, 8};

#define READ_REPLY_BYTES (sizeof read_reply_head + 8)
