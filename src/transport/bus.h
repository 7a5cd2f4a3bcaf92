/*
 * The bus thread: serves the slave on the serial port. It never waits for a device or the disk. A
 * port that is missing or fails is logged and tried again. The main thread makes all these calls.
 */
#pragma once

#include "core/threads.h"
#include "modbus/slave.h"
#include "transport/traffic.h"

struct bus;

/*
 * Lowers the transceiver's driver enable (DE). `wakeup_fd` is signalled when the text of
 * bus_describe() may have changed.
 */
struct bus *bus_create(const struct serial_config *serial, int wakeup_fd);

/* Cancels the writes that are still in progress. The thread must be stopped. */
void bus_cancel_writes(struct bus *bus);

/*
 * Stop the thread and call threads_destroy() first, since the core may signal the bus's wake-up
 * descriptor.
 */
void bus_destroy(struct bus *bus);

/* Tries the port once, then starts the thread. */
void bus_start(struct bus *bus, struct threads *threads);

/*
 * Stops the thread after any reply that is ready, and keeps the port open. Returns false if the
 * thread hangs.
 */
bool bus_stop(struct bus *bus);

/* Whether the bus already has these settings, and so can keep running through a reload. */
bool bus_matches(const struct bus *bus, const struct serial_config *serial);

/*
 * Changes to new serial settings; the thread must be stopped. If the old port works and the new one
 * does not, the old settings stay and the result is false.
 */
bool bus_reconfigure(struct bus *bus, const struct serial_config *serial,
                     const struct line_settings *line, struct error *error);

/* Whether the thread has gone through its loop since the last call. For systemd's watchdog. */
bool bus_is_alive(struct bus *bus);

/* Gives the port's state in words, and returns whether the port is open. */
bool bus_describe(struct bus *bus, char *text, size_t size);

/*
 * Clears the diagnostics of units that a reload has removed, so that a later unit at the same
 * address starts from zero.
 */
void bus_forget_removed_units(struct bus *bus);

/* Copies the diagnostics of all units, by unit address. */
void bus_get_diagnostics(struct bus *bus, struct diagnostics diagnostics[UNITS_MAX]);

struct traffic *bus_traffic(struct bus *bus);
