/* Every adapter that there is. Both lists are constant, in one order, and end with NULL. */
#pragma once

#include "model/adapter.h"

extern const struct adapter *const adapters[];
extern const char *const adapter_names[];
