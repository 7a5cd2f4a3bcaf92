/*
 * A register's bytes on the wire, to and from a number in the point's unit. Pure functions, for any
 * thread.
 */
#pragma once

#include "model/config.h"

/* In addresses. */
unsigned encoding_width(int type);

/* The nearest number that the type can hold. */
double encoding_fit(int type, double number);

/* Scales a value by the register's span or factor. The result stays inside the span. */
double encoding_scale(const struct register_config *row, double value);

/* Rounds and saturates, then writes 2 bytes for each address of the register. A bit is 0 or 1. */
void encoding_put(const struct register_config *row, double number, uint8_t *bytes);

/* The number on the wire, before any scaling. */
double encoding_number(const struct register_config *row, const uint8_t *bytes);

/* Returns false if what was written is not finite, or lies outside the point's range. */
bool encoding_get(const struct register_config *row, const uint8_t *bytes, double *value);
