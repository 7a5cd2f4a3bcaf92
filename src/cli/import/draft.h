/*
 * A sheet on its way to being a config. Each step fills in more of the entries:
 *
 *   rows (with cells or own_map) -> numbering -> scales -> sizing -> placing -> wiring -> naming
 *        -> proof (with composing)
 *
 * A step refuses a row and goes on. It returns false only for what stops the whole import.
 */
#pragma once

#include <stdio.h>

#include "cli/import/headings.h"
#include "cli/import/vocabulary.h"

enum base {
    BASE_0,
    BASE_1,
    BASE_PLC,
    BASE_PLC0, /* 40000 is the first holding register */
    BASE_HEX,
};

enum scale_sense {
    SCALE_MULTIPLIES, /* the value is the register times the cell */
    SCALE_DIVIDES,
    SCALE_EXPONENT, /* -1 is a tenth */
    SCALE_DECIMALS, /* 1 is a tenth */
};

/* What the flags settle. UNSET, or 0 for the last two, leaves it to the sheet. */
struct choices {
    int base;
    int order;
    int scale;
    int type;
    int address;
    int tables;
    char decimal;
};

enum entry_state {
    ENTRY_USED,
    ENTRY_REFUSED,
    ENTRY_HEADING, /* a word whose bits have rows of their own, or the second half of a value */
};

/* What a row's hardware reads or drives, and so in which unit. */
enum measurand {
    MEASURAND_UNKNOWN,
    MEASURAND_VOLTAGE,
    MEASURAND_CURRENT,
    MEASURAND_TEMPERATURE,
    MEASURAND_OF_KERNEL, /* a file under /sys, whose unit is seldom one that people use */
};

/* One row: a register, and the point behind it. A number that is not given is NAN. */
struct sheet_entry {
    const struct sheet_row *row;
    const struct header *header;
    enum entry_state state;
    struct traits traits;
    int section_tables; /* those that the heading above it names, or 0 */
    int ended_tables;   /* those that an earlier heading names, if that one does not */
    int placed_by;      /* the column that tells its table or its kind of signal, or UNSET */
    const char *placing_cell;
    int range_words; /* as its address gives them, or 0 */
    bool is_reserved;
    bool is_untyped;
    bool has_refused_scale;
    bool has_unknown_place; /* it is refused for a cell that tells its table or its width */

    int slave; /* UNSET for the main one */
    int table;
    long address;
    int words;
    int type;
    int field;
    double factor;
    bool is_step; /* the factor comes from a resolution or from decimals, which a float lacks */
    double offset;
    double span;
    const char *constant; /* as the config spells it, like the next */
    const char *on_fault;
    const char *text;

    struct sheet_entry *owner; /* the entry that has the point: itself, an earlier one, or NULL */
    const char *name;
    const char *unit;
    const char *comment;
    const char *legend;
    const char *hardware; /* the adapter and its keys; NULL if it is simulated */
    enum measurand measurand;
    bool is_output;
    double min;
    double max;
    double raw_min;
    double raw_max;
    double initial;
    const char *failsafe;
    unsigned written_in; /* the last composition that had its point */
};

struct remark {
    unsigned line; /* 0 if it is about the whole sheet */
    bool is_refusal;
    const char *text;
};

struct draft {
    struct choices choices;
    struct sheet sheet;
    struct sheet_entry *entries;
    size_t count;
    struct remark *remarks;
    size_t remark_count;
    size_t refusals;

    int stated_base; /* by a title or a note, or UNSET */
    int stated_order;
    bool lacks_addresses;
    const char *link; /* the `serial` or `tcp` group, if the sheet tells it */
    int main_address;
    unsigned compositions;
    struct arena arena;
};

#define EACH_USED_ENTRY(entry, draft)                                                              \
    for ((entry) = (draft)->entries; (entry) != (draft)->entries + (draft)->count; (entry)++)      \
        if ((entry)->state == ENTRY_USED)

/* With no addresses, a refused row keeps its place, so that mending it moves no other. */
#define EACH_PLACED_ENTRY(entry, draft)                                                            \
    for ((entry) = (draft)->entries; (entry) != (draft)->entries + (draft)->count; (entry)++)      \
        if ((entry)->state == ENTRY_USED ||                                                        \
            ((entry)->state == ENTRY_REFUSED && (draft)->lacks_addresses &&                        \
             !(entry)->has_unknown_place))

/* draft.c */

void draft_note(struct draft *draft, unsigned line, const char *format, ...) PRINTF_LIKE(3);

/* Returns false. Only a row's first cause is kept. */
bool entry_refuse(struct draft *draft, struct sheet_entry *entry, const char *format, ...)
    PRINTF_LIKE(3);

/* The same, for a cell: its heading and its text come before the cause. */
bool entry_refuse_cell(struct draft *draft, struct sheet_entry *entry, size_t column,
                       const char *cause);

/* The first column of that role that is filled in this row, or UNSET; and its cell, or "". */
int entry_column(const struct sheet_entry *entry, enum role role);
const char *entry_cell(const struct sheet_entry *entry, enum role role);

/* Whether its raw range is in a register's counts, and not in volts or milliamperes. */
bool entry_has_counts(const struct sheet_entry *entry);

void entry_add_comment(struct draft *draft, struct sheet_entry *entry, const char *text);

/* Text and numbers as a config spells them. */
const char *draft_quote(struct draft *draft, const char *text);
const char *draft_number(struct draft *draft, double number);

void draft_release(struct draft *draft);

/* The steps */

bool rows_read(struct draft *draft, struct error *error);
void cells_read(struct draft *draft, struct sheet_entry *entry, const struct sheet_entry *above,
                const struct traits *section);
void own_map_read(struct draft *draft, struct sheet_entry *entry);
bool scales_read(struct draft *draft, struct error *error);
bool numbering_settle(struct draft *draft, struct error *error);
bool sizing_settle(struct draft *draft, struct error *error);
bool placing_settle(struct draft *draft, struct error *error);
void wiring_read(struct draft *draft);
void naming_settle(struct draft *draft);

/* polarity.c, for the wiring. `remark` is what stands in brackets after the pin, or "". */

bool polarity_inverts_pin(struct draft *draft, struct sheet_entry *entry, const char *remark);
void polarity_without_pin(struct draft *draft, struct sheet_entry *entry);

/* hardware_units.c, once the raw range is settled */

void hardware_unit_settle(struct draft *draft, struct sheet_entry *entry);

/* A config of some of the entries, and the entry that each of its lines comes from, or NULL. */
struct composition {
    char *text;
    size_t size;
    struct sheet_entry **sources;
    size_t line_count;
};

struct composition compose(struct draft *draft, size_t first, size_t end);
void composition_release(struct composition *composition);

/* Refuses the rows that the config's parser objects to, and composes the rest. */
bool proof_read(struct draft *draft, struct composition *composition, struct error *error);
