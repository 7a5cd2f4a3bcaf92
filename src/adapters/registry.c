#include "adapters/registry.h"

/* clang-format off */
#define EACH_ADAPTER(X)                                                                            \
    X(asi) X(dialog) X(file) X(gpio) X(iio) X(memory) X(modbus) X(pwm) X(sim) X(system)            \
    X(variable) X(calc) X(on_delay) X(off_delay) X(min_times) X(hysteresis) X(latch)               \
    X(totaliser) X(hours) X(pid) X(demand) X(load)
/* clang-format on */

#define DECLARE(name) extern const struct adapter name##_adapter;
#define ADDRESS(name) &name##_adapter,
#define NAME(name) #name,

EACH_ADAPTER(DECLARE)
const struct adapter *const adapters[] = {EACH_ADAPTER(ADDRESS) NULL};
const char *const adapter_names[] = {EACH_ADAPTER(NAME) NULL};
