/* A library that is loaded when it is first needed, so that nobody else has to install or map it.
 */
#pragma once

#include <stddef.h>

#include "base/error.h"

struct library {
    const char *file;
    const char *package; /* Debian's */
    const char *const *symbols;
    size_t symbol_count;
};

/*
 * With a list such as `#define EACH(X) X(puts) X(exit)`, `struct { EACH(LIBRARY_POINTER) }` has a
 * pointer to each function, and `{EACH(LIBRARY_SYMBOL)}` their names.
 */
#define LIBRARY_POINTER(name) __typeof__(name) *name; /* NOLINT(bugprone-macro-parentheses) */
#define LIBRARY_SYMBOL(name) #name,

/* Fills such a struct. The library stays for as long as the process does. */
bool library_load(const struct library *library, void *pointers, struct error *error);
