/*
 * The `variable` block, whose value is written, and the `calc` block, whose value is an expression.
 */
#include "logic/block.h"

static const struct driver variable_driver = {
    .block = &(const struct block){.write_mode = BLOCK_WRITE_SETS, .retention = RETAIN_OUTPUT}};

static bool configure_variable(struct section *section, struct point_config *point, unsigned index)
{
    block_configure(section, point, index);
    point->kind = POINT_VARIABLE;
    return true;
}

const struct adapter variable_adapter = {
    .name = "variable",
    .keys = (const struct key[]){{0}},
    .driver = &variable_driver,
    .configure = configure_variable,
};

static const struct driver calc_driver = {.block = &(const struct block){.is_expression = true}};

const struct adapter calc_adapter = {
    .name = "calc",
    .keys =
        (const struct key[]){{.name = "expression", .type = KEY_FORMULA, .required = true}, {0}},
    .defaults = &(const struct formula){0},
    .settings_size = sizeof(struct formula),
    .driver = &calc_driver,
    .configure = block_configure,
};
