/*
 * The state and the steps of one load, shared by the files of src/config and by no others. Each
 * step adds its errors to the report in `root`.
 */
#pragma once

#include "config/outline.h"
#include "model/config.h"

#define ADDRESSES 65536

/* A name in `points`: one point, or the consecutive points that `count` makes. */
struct named_points {
    const char *name;
    const char *origin;
    size_t first;
    size_t count; /* 0 if the entry has errors, which are already reported */
};

struct loader {
    struct config *config;
    struct outline *outline;
    struct section root;
    struct arena scratch;            /* for what is needed only while loading */
    void *names;                     /* a tsearch() tree of struct named_points */
    struct item_place *point_places; /* for each point, its group in the file */
    struct read_only_output *read_only_outputs;
    size_t read_only_output_count;
    struct placed_row *rows;
    size_t row_count;

    /* So far, for limits.c. */
    size_t register_count;
    size_t operand_count;
    bool is_too_large;
};

/* A unit while its registers are laid out. */
struct unit_layout {
    struct unit_config *unit;
    uint16_t taken[TABLE_COUNT][ADDRESSES]; /* the bits of each address that a register has */
};

extern const struct key identity_keys[];

/* Whether loading must end: the config is unreadable or too large, or the report is full. */
static inline bool loader_has_stopped(const struct loader *loader)
{
    return loader->outline->has_failed || loader->is_too_large ||
           loader->root.report->line_count > REPORT_LINES_MAX;
}

void load_devices(struct loader *loader);
void load_points(struct loader *loader);
void load_units(struct loader *loader);

/* Sets `source` in each point that names another one as its source. */
void link_point_sources(struct loader *loader);

/* Refuses two owners of one output or GPIO line. */
void check_channel_owners(struct loader *loader);

void plan_devices(struct loader *loader);

/* Adds a name to a tsearch() tree. Returns the new entry, or the one that had the name first. */
struct named_points *name_tree_add(void **tree, struct arena *arena, struct named_points wanted);

/* Adds a point's name. Reports a name that is taken, and then returns NULL. */
struct named_points *loader_add_point_name(struct loader *loader, struct section *section,
                                           struct named_points wanted);

/* Returns NULL for an unknown name, and reports nothing. */
const struct named_points *loader_lookup_points(const struct loader *loader, const char *name);

/* Loads the `registers` list of the group `owner`. */
void load_registers(struct loader *loader, struct section *owner, struct unit_config *unit);

/* Gives a row its addresses. `entry` is the register of the first of its points. */
void place_register_row(struct loader *loader, struct section *section, struct unit_layout *layout,
                        struct register_config entry, int table, const struct named_points *points);

/* Completes and sorts the tables, once every unit has loaded with no error. */
void finish_register_tables(struct loader *loader);

bool register_is_writable(const struct register_config *entry, int table);

/* These count what is about to be added, or report that the config would be too large. */
bool limits_admit_point(struct loader *loader, struct section *section,
                        const struct point_config *point);
bool limits_admit_registers(struct loader *loader, struct section *section, size_t count);

/*
 * The section of a loaded point, for a later check that reports at one of its keys. It lasts until
 * that of another point is asked for.
 */
struct section loader_point_section(const struct loader *loader, size_t point);

/* Gives `restore` to the latches that keep an output off. */
void set_latch_defaults(struct loader *loader);

/*
 * Finds points by name. Returns NULL for an unknown name, which is reported at `key`, and for a
 * point with errors.
 */
const struct named_points *loader_find_points(struct loader *loader, struct section *section,
                                              const char *key, const char *name);

/* Finds a device. Returns NULL for an unknown name, which is reported, and for one with errors. */
const struct device_config *loader_find_device(struct loader *loader, struct section *section,
                                               const char *name);

/*
 * Checks the keys that all points share, and works out the curve, the range and the defaults. An
 * output gets a copy of `output_keys`.
 */
bool point_complete(const struct config *config, struct section *section,
                    struct point_config *point, const struct output_config *output_keys,
                    double raw_min, double raw_max);

/* Checks the keys of a register against each other, and works out its type and width. */
bool register_complete(struct section *section, struct register_config *row, int table);
bool register_complete_constant(struct section *section, struct register_config *row, int table,
                                double value);
bool register_complete_text(struct section *section, struct register_config *row, int table,
                            int length);

/* Encodes the key's number as it goes on the wire, or reports that it does not fit. */
bool register_encode_exactly(struct section *section, const char *key,
                             const struct register_config *row, double value, uint8_t *bytes);

/* The name of the register's type or bit field, for a message about its range. */
const char *register_type_name(const struct register_config *row);

/* These report warnings and hazards. Each takes only what has loaded with no error. */
void check_point_mistakes(struct section *section, const struct point_config *point);
void check_register_mistakes(struct section *section, const struct register_config *entry,
                             int table);
void warn_of_unwritable_outputs(struct loader *loader); /* once every unit is loaded */
void check_block_writes(struct loader *loader);
void check_logic_mistakes(struct loader *loader);
void check_bus_mistakes(struct loader *loader);
