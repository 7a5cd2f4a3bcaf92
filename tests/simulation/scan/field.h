/* What is around the core in a scan history. */
#pragma once

#include "model.h"

extern double field_levels[VARIABLES_AT]; /* of the inputs' and the outputs' pins */

/* field.c. The first puts a loaded program's inputs and outputs on the simulated devices. */
const struct hardware_id *field_wire_up(struct config *config);
void field_step(struct sim_device *device);
void field_change_inputs(void);
void field_change_condition(void);

/* master.c */
void master_write(void);
void master_poll(void);
void master_collect(void);
void master_read(struct registers *registers);
