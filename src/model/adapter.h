/*
 * An adapter connects points to one kind of hardware, and knows nothing of Modbus.
 * To add one, write a file like sim.c and give it a line in adapters/registry.c.
 */
#pragma once

#include "base/json.h"
#include "model/config.h"

/*
 * Equipment that serves many points over one connection, as an item of `devices`. Its points name
 * it in their key `device`, share its worker, and get its handle in place of one of their own.
 * The handle connects and reconnects by itself, and outlives a reload that leaves the item alone.
 */
struct device_driver {
    const struct key *keys;
    const void *defaults;
    size_t settings_size;
    bool (*configure)(struct section *section, struct device_config *device); /* optional */

    /* It touches no hardware. A device that saves something does so below `state_folder`. */
    void *(*create)(const struct device_config *device, const char *state_folder);
    void (*destroy)(void *handle);

    /* Optional: work that belongs to no one point. Returns when to call it again. */
    int64_t (*tend)(void *handle, const struct device_config *device);

    /* Optional, for `status`, and so from another thread: a "state" and a list of "items". */
    json_t *(*describe)(void *handle);

    /* Optional, as for a point. */
    bool (*inspect)(const struct device_config *device, struct error *finding);
};

struct adapter {
    const char *name;
    const struct key *keys;
    const void *defaults;
    size_t settings_size;

    /*
     * Checks `point->settings` and fills in the adapter's part of the point, without touching
     * hardware. `index` counts along a row made by `count`. Errors go to the section.
     */
    bool (*configure)(struct section *section, struct point_config *point, unsigned index);

    /*
     * Optional, for `probe`: adds what the board has, each made by adapter_describe_device().
     * A channel has a "name" and a "note", and may have "output", "value", "unit", and "keys":
     * the adapter's keys of a point for it, if it belongs in a first config.
     */
    void (*survey)(json_t *devices);

    const struct device_driver *device; /* NULL if each point stands alone */
};

/* The point that another derives from, as it stood just before the read. */
struct source_reading {
    bool good;
    double value;
    uint64_t pulses;
    int64_t last_pulse_ns;
};

struct sample {
    int64_t now_ns;
    struct source_reading source;
    double driven; /* what an output was last driven to */

    /* Filled in by the driver. */
    double raw; /* in the adapter's unit; for a counter, the pulses since the last read */
    int64_t last_pulse_ns; /* counters only */
    int64_t again_ns;      /* to be read again before the period is over; starts as NEVER */
    int again_fd;          /* or as soon as this is readable; starts as -1 */
};

/*
 * How one kind of point is driven. The device's worker makes every call, so they may block.
 * After any failure the worker closes the handle, and later opens a new one.
 * A handle outlives a reload, so it must not keep a pointer into the config.
 */
struct driver {
    int period_ms;   /* the default */
    bool exclusive;  /* no two points may share a channel */
    bool unit_range; /* raw values lie from 0 to 1, and min..max spreads over that */

    /* An output starts at `raw`. Without this function the handle is a dummy. */
    void *(*open)(const struct point_config *point, double raw, struct error *error);

    /* On a device, an output starts through this, or else through write(). */
    bool (*start)(void *handle, const struct point_config *point, double raw, struct error *error);

    /* On an output it only checks that the hardware is still there, and may be NULL. */
    bool (*read)(void *handle, const struct point_config *point, struct sample *sample,
                 struct error *error);

    /* After `deadline_ns` the master has been told that it failed, so nothing more should act. */
    bool (*write)(void *handle, const struct point_config *point, double raw, int64_t deadline_ns,
                  struct error *error);

    /* Optional: whether a value within the point's range can be written. It never blocks. */
    bool (*accepts)(const struct point_config *point, double raw);

    /* Leaves an output as it is. */
    void (*close)(void *handle);

    /*
     * Optional, for `check --hardware`: says what was found, or what is wrong and what to do.
     * It changes nothing, since the daemon may be running.
     */
    bool (*inspect)(const struct point_config *point, struct error *finding);

    /* Optional, for `map`: appends what the values stand for. */
    void (*legend)(const struct point_config *point, char *text, size_t size);
};

/* The channel `index` places on: voltage0 gives voltage2, 17 gives 19. NULL if it has no number. */
const char *adapter_next_channel(struct section *section, const char *key, const char *first,
                                 unsigned index);

/* Takes over `channels`. */
json_t *adapter_describe_device(const char *name, const char *kernel_name, const char *note,
                                json_t *channels);
