/*
 * What sets the models of Raspberry Pi apart, and what their header is switched to. It keeps
 * nothing, so any thread may call it, and it cannot fail.
 */
#pragma once

#include "platform/device_tree.h"

#define PI_HEADER_PINS 28

enum pi_family {
    PI_NONE,
    PI_UP_TO_4, /* the Zeros too */
    PI_5,
};

enum pi_family pi_family(void);

/* Whether a device's routes, or a `gpio=` line of config.txt, give the pin that alternative. */
bool pi_pin_has_function(const struct pin_routes *routes, int pin, int alternative);

/* The headphone jack is made with PWM, by the firmware and behind the kernel's back. */
bool pi_has_analog_audio(void);
