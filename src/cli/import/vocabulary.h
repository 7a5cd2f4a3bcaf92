/*
 * The usual words for types, tables, access and byte order. Each function adds what a cell says to
 * the traits, and returns false if it does not know the words.
 */
#pragma once

#include "model/config.h"

#define TABLE_BIT(table) (1 << (table))
#define BIT_TABLES (TABLE_BIT(TABLE_COIL) | TABLE_BIT(TABLE_DISCRETE))
#define WORD_TABLES (TABLE_BIT(TABLE_INPUT) | TABLE_BIT(TABLE_HOLDING))
#define WRITABLE_TABLES (TABLE_BIT(TABLE_COIL) | TABLE_BIT(TABLE_HOLDING))
#define ANY_TABLE (BIT_TABLES | WORD_TABLES)

enum family {
    FAMILY_UNKNOWN,
    FAMILY_BIT,
    FAMILY_UNSIGNED,
    FAMILY_SIGNED,
    FAMILY_REAL,
    FAMILY_TEXT,
};

enum flow {
    FLOW_UNKNOWN,
    FLOW_READ,
    FLOW_WRITE,
};

enum signal_kind {
    SIGNAL_UNKNOWN,
    SIGNAL_DIGITAL,
    SIGNAL_ANALOG,
    SIGNAL_COUNTER,
};

struct traits {
    int tables; /* those that it may be in */
    enum family family;
    int words; /* 0 where the type leaves it open, as "integer" does */
    int order; /* or UNSET */
    int bit;
    int bits;            /* 0 unless it is a field */
    enum flow access;    /* as stated */
    enum flow direction; /* as "AI" or "output" suggests */
    enum signal_kind signal;
    bool has_function_codes;
    bool has_two_types; /* that are at odds */
};

#define NO_TRAITS ((struct traits){.tables = ANY_TABLE, .order = UNSET})

bool vocabulary_type(const char *cell, struct traits *traits);
bool vocabulary_table(const char *cell, struct traits *traits);
bool vocabulary_function_codes(const char *cell, struct traits *traits);
bool vocabulary_signal(const char *cell, struct traits *traits);
bool vocabulary_access(const char *cell, struct traits *traits);

/* Any of the above, but for a bare number, which could be a function or a table. */
bool vocabulary_any(const char *cell, struct traits *traits);

/* These need a column of their own: I and O beside the signals' words, and %IW64 or A 4.0. */
bool vocabulary_direction(const char *cell, struct traits *traits);
bool vocabulary_operand(const char *cell, struct traits *traits);

/* These return UNSET if they do not know. "little-endian" stands for `little`. */
int vocabulary_order(const char *cell, int little);
int vocabulary_yes(const char *cell);

/* What a title or a section's heading says in passing: a set of tables, or 0; an order, or UNSET.
 */
int vocabulary_tables_in(const char *prose);
int vocabulary_order_in(const char *prose);

/* Whether it heads a kind of signal, as "Relay outputs" does and "Relay board" does not. */
bool vocabulary_signal_in(const char *prose, struct traits *traits);

/* What addresses count from, by a title or by their heading: 0, 1 or UNSET. */
int vocabulary_base_in(const char *prose);
int vocabulary_base_of_heading(const char *heading);

/* The bits in the "bytes" or "words" that the text speaks of, or 0. */
int vocabulary_size_unit(const char *text);

/* The config's type for so many registers. */
int vocabulary_value_type(enum family family, int words);
