/*
 * The settings of a gpio point, and the driver for each of its modes. model/adapter.h says who
 * calls a driver, and how it fails.
 */
#pragma once

#include "model/adapter.h"

enum counted_edge {
    EDGE_RISING,
    EDGE_FALLING,
    EDGE_BOTH,
};

struct gpio_settings {
    int mode;
    bool output;
    struct gpio_spec pin;
    double debounce_ms;
    int edge;
    const char *counter;
    int timeout_s;
    int window_s;
    int update_s;
};

extern const struct driver gpio_input_driver;
extern const struct driver gpio_output_driver;
extern const struct driver gpio_counter_driver;
extern const struct driver gpio_rate_driver;
extern const struct driver gpio_demand_driver;

bool gpio_inspect(const struct point_config *point, struct error *finding);
void gpio_survey(json_t *devices);
