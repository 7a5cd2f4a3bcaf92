/*
 * An adapter connects points to one kind of hardware, and knows nothing of the register map.
 * To add one, write a file like sim.c and give it a line in adapters/registry.c.
 */
#pragma once

#include <stdatomic.h>

#include "model/config.h"
#include "model/hardware_id.h"
#include "util/json.h"

/* Directories for a device's files: `state` is permanent, and `runtime` lasts until a reboot. */
struct device_dirs {
    const char *state;
    const char *runtime;
};

/* What a driver's call has found out about a whole device, as bits. */
enum device_status {
    DEVICE_MAY_BE_DEAD = 1,     /* read all of its points now */
    DEVICE_IS_DEAD = 2,         /* read them now; none is good until it has been read */
    DEVICE_CLEARED_OUTPUTS = 4, /* the device set its outputs to raw 0; leave them there */
};

/*
 * The driver of equipment that serves many points over one connection, listed in the config's
 * `devices`. Each point names the device in its key `device`, shares the device's worker thread,
 * and gets the device's handle in place of one of its own. The handle connects and reconnects by
 * itself, and outlives a reload that keeps the device's fingerprint.
 *
 * A driver with no `keys` needs no entry in `devices`: points with the same `device` then share a
 * handle, and create() gets NULL for the device.
 */
struct device_driver {
    const struct key *keys;
    const void *defaults;
    size_t settings_size;
    bool (*configure)(struct section *section, struct device_config *device); /* optional */

    /* Optional: gets all of a device's points once they have loaded, and may sort the array. */
    void (*plan)(struct point_config **points, size_t count, struct arena *arena,
                 struct report *report);

    /* Makes the handle, without touching hardware. */
    void *(*create)(const struct device_config *device, struct device_dirs dirs);
    void (*destroy)(void *handle);

    /* Optional: periodic work that belongs to no one point. Returns when to call it again. */
    int64_t (*maintain)(void *handle, const struct device_config *device);

    /* Optional: the handle's `device_status` bits. The worker clears them after each call. */
    unsigned *(*status_flags)(void *handle);

    /* Optional: a "state" and a list of "items" for `status`. Another thread calls this. */
    json_t *(*describe)(void *handle);

    /* Optional, for `check --hardware`; see inspect() in struct driver. */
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

    /* Optional: refines the id that was made from `device` and `channel`. See hardware_id.h. */
    void (*locate)(const struct point_config *point, struct hardware_id *id, struct arena *arena);

    /*
     * Optional, for `probe`: adds what the board has, each made by adapter_describe_device().
     * A channel has a "name" and a "note", and may have "output", "value", "unit", and "keys":
     * the adapter's keys of a point for it, if it belongs in a first config.
     */
    void (*survey)(json_t *devices);

    const struct device_driver *device; /* NULL if each point stands alone */

    const struct driver *driver; /* optional: what `point->driver` is as configure() begins */

    /* Optional: extra points NAME.PART for each of the adapter's points. Ends with a NULL name. */
    const struct subpoint {
        const char *name;
        const char *unit; /* NULL for the main point's unit */
        const struct driver *driver;
    } * parts;
};

/* The value of the point that this one derives from, just before the read. */
struct source_reading {
    bool good;
    double value;
    uint64_t pulses;
    int64_t last_pulse_ns;
};

enum io_outcome {
    IO_FAILED,    /* after a write, the hardware may have the value all the same */
    IO_CANCELLED, /* nothing was written or read, and the hardware is not at fault */
    IO_DONE,
};

/* One point's part in a read. */
struct sample {
    const struct point_config *point;
    /* Copies from `point`, so that a read of thousands of points need not visit their configs. */
    const struct driver *driver;
    const void *settings;
    void *handle; /* the point's own, if it has one */
    int64_t now_ns;
    const struct source_reading *source; /* of a derived point only */
    double driven;                       /* the raw value last written to an output */

    /* Filled in by the driver's read(). */
    double raw;   /* in the adapter's unit; for a counter, the pulses since the last read */
    double found; /* an output's read-back value, if it differs from `driven`; starts as NAN */
    int64_t last_pulse_ns; /* counters only */
    int64_t again_ns;      /* asks for a read before the period is over; starts as NEVER */
    int again_fd;          /* asks for a read when this is readable; starts as -1 */
    /* No value yet: `raw` is NAN and the error says why, but the handle stays open. */
    bool is_too_early;

    /* Filled in by sample_read() or sample_fail(). */
    enum io_outcome outcome; /* starts as IO_CANCELLED */
    const struct error *error;
};

/*
 * A request to read the points that one exchange with a device carries. The core stores all of the
 * results at once. A sample that the driver leaves alone is asked for again if its point is due.
 */
struct read_request {
    struct sample *samples;
    size_t count;
    size_t due;         /* the sample whose turn it is */
    struct arena arena; /* lasts until the results are stored */
    const struct error *last_error;
};

/* Calls the read() of the sample's driver with `handle`, and records how that went. */
void sample_read(struct read_request *request, struct sample *sample, void *handle);
void sample_fail(struct read_request *request, struct sample *sample, const struct error *error);

enum io_reason {
    IO_FOR_MASTER, /* a master waits for the write, and is told if it fails */
    IO_FOR_TARGET, /* the value is wanted until further notice */
    IO_FOR_SAFETY, /* a safe value: no check of ours may hold it back */
};

/* A request to write one value to the hardware. */
struct io_request {
    const struct point_config *point;
    void *handle; /* NULL if the point is not open; the driver then opens it at this value */
    double raw;
    enum io_reason reason;
    int64_t deadline_ns; /* when the master is told of a failure; nothing may be sent after it */
    const atomic_bool *cancelled; /* may be NULL; a driver that waits checks this before it sends */

    /* Filled in by the driver. */
    enum io_outcome outcome; /* starts as IO_FAILED */
    bool was_declined;       /* the write failed, and the equipment says that nothing changed */
    double found;            /* the read-back value, as in struct sample */
    double result; /* the equipment's result code, for the inputs that show it; starts as NAN */
    struct error error;
};

static inline bool io_is_cancelled(const struct io_request *io)
{
    return io->cancelled && *io->cancelled;
}

static inline void io_finish(struct io_request *io, bool taken)
{
    io->outcome = taken ? IO_DONE : IO_FAILED;
}

/*
 * The calls that read and write one kind of point. The device's worker thread makes them, so they
 * may block. After any failure the worker closes the handle, and later a new one is opened.
 *
 * A handle outlives a reload, so it must not keep a pointer into the config. An input's handle is
 * closed when its keys change; an output's handle is kept, and gets a write with the new keys.
 */
struct driver {
    int period_ms;   /* the default */
    bool exclusive;  /* no two points may share a channel */
    bool unit_range; /* raw values lie from 0 to 1, and min..max spreads over that */

    /* Optional, before the first read of an input or a counter. */
    void *(*open)(const struct point_config *point, struct error *error);

    /*
     * Optional, for equipment that gives several points in one reply. Does one exchange, and then
     * calls sample_read() for each point in the reply, with the reply as the handle. It may carry
     * only some of the points, or none if it must be called again. Without this call, the points
     * that name one `exchange` are read one after the other, each with its own handle.
     */
    void (*read_exchange)(void *handle, struct read_request *request);

    /* Optional for an output, where it checks that the hardware is there and has the value. */
    bool (*read)(void *handle, const struct point_config *point, struct sample *sample,
                 struct error *error);

    /* Gets several requests only for outputs of one hardware_id group, to change together. */
    void (*write)(struct io_request *ios, size_t count);

    /* Optional: whether a value within the point's range can be written. It never blocks. */
    bool (*accepts)(const struct point_config *point, double raw);

    /* Optional: the raw value of one hardware count, where a key sets that. Must not block. */
    double (*raw_step)(const struct point_config *point);

    /* Closes the handle, and leaves an output at its value. */
    void (*close)(void *handle);

    /*
     * Optional, for `check --hardware`: says what was found, or what is wrong and what to do.
     * It changes nothing, since the daemon may be running.
     */
    bool (*inspect)(const struct point_config *point, struct error *finding);

    /*
     * Optional, and quick: returns true with a message if the point is likely to fail on this
     * board.
     */
    bool (*warn)(const struct point_config *point, struct error *warning);

    /* Like warn(), for a point that would seem to work but be wrong. The config is refused. */
    bool (*has_hazard)(const struct point_config *point, struct error *hazard);

    /* Optional, for `map`: appends what the values stand for. */
    void (*legend)(const struct point_config *point, char *text, size_t size);

    const struct block *block; /* for a logic point, in place of the calls above */
};

static inline double raw_step_of(const struct point_config *point)
{
    return point->driver->raw_step ? point->driver->raw_step(point) : 1;
}

/*
 * Converts a raw value for a reload that changes raw_step(), so that the hardware stays as it is.
 */
static inline double raw_rescaled(const struct point_config *from, const struct point_config *to,
                                  double raw)
{
    if (from == to || raw_step_of(from) == raw_step_of(to))
        return raw;
    return raw / raw_step_of(from) * raw_step_of(to);
}

/*
 * The name of the channel `index` after `first`: with 2, voltage0 gives voltage2 and 17 gives 19.
 * Reports an error and returns NULL if `first` does not end in a number.
 */
const char *adapter_next_channel(struct section *section, const char *key, const char *first,
                                 unsigned index);

/* Makes the point derive from another. The loader sets its `source` once all points are known. */
void adapter_want_source(struct section *section, struct point_config *point,
                         struct wanted_source source);

/* One device for the list that survey() makes. Takes ownership of `channels`. */
json_t *adapter_describe_device(const char *name, const char *kernel_name, const char *note,
                                json_t *channels);
