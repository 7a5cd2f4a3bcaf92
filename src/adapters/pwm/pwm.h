/*
 * PWM outputs through /sys/class/pwm. The raw value is the duty, from 0 to 1. model/adapter.h says
 * who calls a driver, and how it fails.
 */
#pragma once

#include "model/adapter.h"
#include "platform/sysfs.h"

#define PWM_CHIPS "class/pwm/pwmchip*"

struct pwm_settings {
    const char *chip;
    int channel;
    double frequency;
    int polarity;
};

/* Finds the chip, and makes sure that it has the channel. */
bool pwm_find_chip(const struct pwm_settings *settings, struct sysfs_device *chip,
                   struct error *error);

bool pwm_inspect(const struct point_config *point, struct error *finding);
void pwm_survey(json_t *devices);
