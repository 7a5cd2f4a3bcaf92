/*
 * How a slave, which runs under the published lock, reaches the core. It never waits for the core's
 * lock while it holds the published one, since every read needs that.
 */
#pragma once

#include "modbus/slave.h"

/*
 * Exchange the published lock for the core's, and back. A reload can come in between, so look at
 * the config again afterwards.
 */
void slave_enter_core(struct slave *slave);
void slave_leave_core(struct slave *slave);

/* Like slave_enter_core(), but returns false, with the published lock held, if it gives way. */
bool slave_try_entering_core(struct slave *slave);

/* Reports a request to the watchdog. This needs only the published lock. */
void slave_feed_watchdog(struct slave *slave, int64_t now_ns);
