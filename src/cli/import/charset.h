/* The bytes of a saved sheet, in whichever encoding, to UTF-8 with LF line ends. */
#pragma once

#include <stddef.h>

#include "base/error.h"

/*
 * Returns text to be freed, or NULL. `encoding` is an iconv name, or NULL to find it out. Where
 * that takes a guess, `guessed` is set to it.
 */
char *charset_decode(const char *bytes, size_t size, const char *encoding, const char **guessed,
                     struct error *error);
