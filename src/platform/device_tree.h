/*
 * The device tree that the kernel booted with, as sysfs shows it. It keeps nothing, so any thread
 * may call it. What cannot be read counts as absent.
 */
#pragma once

#include <stdbool.h>
#include <stdint.h>

#define ROUTED_PINS_MAX 64

/* A pin's function is one of these, or the number of an alternative: 0 for ALT0. */
enum {
    ROUTE_NONE = -1,
    ROUTE_BY_NAME = -2, /* such as "pwm0", which only that device can have meant */
    ROUTE_AS_GPIO = -3,
};

struct pin_routes {
    int8_t function[ROUTED_PINS_MAX];
};

/* Whether the board says that it is this, such as "brcm,bcm2711". */
bool device_tree_is_compatible(const char *name);

/* `path` is a class device's, such as that of pwmchip0. An empty `property` is the node itself. */
bool device_tree_has(const char *path, const char *property);

/* The pins that the kernel gives to a device, in the two notations of Raspberry Pi. */
struct pin_routes device_tree_routes(const char *path);
