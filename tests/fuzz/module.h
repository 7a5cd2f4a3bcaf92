/* A module with every kind of register, and a commit that checks what reaches it. */
#pragma once

#include <assert.h>
#include <string.h>

#include "config/load.h"
#include "modbus/slave.h"

static const char text[] =
    "modbus = { address = 5; remote_setup = true; }; serial = { device = \"x\"; baud = 9600; };"
    "points = ( { name = \"in\"; adapter = \"sim\"; min = 4; max = 20; },"
    "{ name = \"out\"; count = 130; adapter = \"sim\"; output = true; min = -5; max = 1000; },"
    "{ name = \"count\"; adapter = \"gpio\"; mode = \"counter\"; line = \"A\"; },"
    "{ name = \"baud\"; adapter = \"system\"; item = \"baud\"; codes = ( (1, 9600), (2, 300) ); },"
    "{ name = \"parity\"; adapter = \"system\"; item = \"parity\"; } );"
    "registers = ( { holding = 0; point = \"out0\"; type = \"float32\"; order = \"DCBA\"; },"
    "{ holding = 2; point = \"count\"; type = \"uint32\"; }, { holding = 4; point = \"baud\"; },"
    "{ holding = 5; point = \"parity\"; }, { holding = 6; point = \"in\"; field = \"lowest\"; },"
    "{ holding = 7; point = \"out1\"; span = 1023; }, { holding = 0xFFFF; point = \"in\"; },"
    "{ holding = 0x100; point = \"out\"; type = \"int16\"; factor = 40; },"
    "{ input = 0; point = \"in\"; on_fault = 7; }, { input = 1; point = \"in\"; field = \"raw\"; },"
    "{ coil = 0; point = \"out\"; }, { discrete = 0; point = \"out\"; field = \"status\"; } );";

static bool commit(void *context, const struct change *change)
{
    struct image *image = context;
    for (size_t i = 0; i < change->write_count; i++) {
        const struct point_write *write = &change->writes[i];
        struct point *point = &image->points[write->point];
        if (write->field != FIELD_VALUE)
            continue;
        assert(point->config->access == ACCESS_WRITE);
        assert(write->value >= point->config->min && write->value <= point->config->max);
        point_set_value(point, write->value);
    }
    image->status.line = change_line(change, image->status.line);
    for (int setting = 0; setting < SETTING_COUNT; setting++)
        assert(setting_is_valid((enum setting)setting, image->status.line.values[setting]));
    return true;
}

static struct config *module_config(void)
{
    static struct config *config;
    if (!config)
        config = must(config_parse("fuzz.conf", text, strlen(text), &(struct report){0}));
    return config;
}
