/* Points for the configs of tests of the scan. */
#pragma once

#include "logic_rig.h"

#define POINT(name, adapter, keys) "{ name = \"" name "\"; adapter = \"" adapter "\"; " keys " },"
#define CALC(name, text) POINT(name, "calc", "expression = \"" text "\";")
#define LATCH(name, set) POINT(name, "latch", "set = \"" set "\"; restore = false;")
#define TIMER(name, kind, input, delay)                                                            \
    POINT(name, kind, "input = \"" input "\"; delay_s = " #delay ";")
#define BIT(name, keys) POINT(name, "sim", "output = true; min = 0; max = 1; " keys)
#define RAMP(name, keys)                                                                           \
    POINT(name, "sim", "output = true; min = 0; max = 100; slew_per_s = 20; " keys)

/* Relays are on another device than `sim` points, and are written one by one. */
#define RELAY(name, line, keys)                                                                    \
    POINT(name, "gpio", "line = \"GPIO" #line "\"; output = true; " keys)
#define CONTROL(text) "control = \"" text "\";"
#define INTERLOCK(text) "interlock = \"" text "\";"
#define KEPT(text) INTERLOCK(text) "interlocked_write = \"keep\";"
