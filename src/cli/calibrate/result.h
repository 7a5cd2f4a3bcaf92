/*
 * What a calibration prints on standard output: keys with comments, which can be pasted as they
 * are, or JSON. It keeps nothing. Main thread only. It fails as fit_trial() does, before it prints.
 */
#pragma once

#include "cli/calibrate/subject.h"

bool result_print(const struct subject *subject, const struct trial *trial, struct error *error);

/* For --measure. */
void result_print_average(const struct subject *subject, const struct average *raw);
