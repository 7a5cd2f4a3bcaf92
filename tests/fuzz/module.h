/* A module with every kind of register, and hardware that checks what reaches it. */
#pragma once

#include <assert.h>
#include <stdlib.h>
#include <string.h>

#include "../support/inline_work.h"
#include "config/load.h"
#include "core/core_private.h"
#include "modbus/slave.h"
#include "util/clock.h"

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
    "{ holding = 0x100; point = \"out\"; type = \"int16\"; factor = 40;"
    "  meant = [\"point\"]; },"
    "{ input = 0; point = \"in\"; on_fault = 7; }, { input = 1; point = \"in\"; field = \"raw\"; },"
    "{ coil = 0; point = \"out\"; }, { discrete = 0; point = \"out\"; field = \"status\"; } );"
    "units = ( { address = 6; registers = ( { holding = 0; point = \"out2\"; type = \"int64\"; "
    "offset = 3; },"
    "{ holding = 4; point = \"out\"; bit = 1; bits = 3; meant = [\"point\"]; },"
    "{ holding = 4; value = 1; bit = 0; },"
    "{ input = 0; text = \"abc\"; length = 9; },"
    "{ input = 9; point = \"in\"; type = \"float64\"; on_fault = \"nan\"; } ); } );";

/* Inputs read 0, and every write that reaches the hardware is in range. */
static void run(struct job *job)
{
    for (struct io_request *io = job->ios; io < job->ios + job->count; io++) {
        assert(job->kind != JOB_WRITE || (io->point->access == ACCESS_WRITE &&
                                          io->raw >= io->point->min && io->raw <= io->point->max));
        io_finish(io, true);
    }
    for (size_t i = 0; i < job->read.count; i++)
        job->read.samples[i].outcome = IO_DONE;
}

static void module_work(struct core *core, int64_t now_ns)
{
    inline_work(core, run, SAVE_DONE, now_ns);
    for (int setting = 0; setting < SETTING_COUNT; setting++)
        assert(setting_is_valid((enum setting)setting, core->image.status.line.values[setting]));
}

/* Loaded once, since that takes longer than most runs. */
static struct config *module_config(void)
{
    static struct config *config;
    struct report report = {0};
    if (!config)
        config = config_parse("fuzz.conf", text, strlen(text), &report);
    report_log(&report);
    assert(config);
    report_release(&report);
    return config;
}

static struct core *module_begin(struct config *config)
{
    static struct core core;
    struct arena arena = {0};
    struct hardware_id *hardware_ids =
        arena_allocate(&arena, config->point_count, sizeof *hardware_ids);
    for (size_t i = 0; i < config->point_count; i++)
        hardware_ids[i] = (struct hardware_id){"", config->points[i].channel, "all"};
    core_init(&core, (struct core_wakeups){NO_WAKEUP, NO_WAKEUP, NO_WAKEUP}, &(struct state){0},
              true, NS_PER_S);
    core_apply_config(&core,
                      &(struct reload){config, hardware_ids, .base = config_line_settings(config)},
                      NS_PER_S);
    arena_release(&arena);
    module_work(&core, NS_PER_S);
    return &core;
}

/* Keeps the config for the next run. */
static void module_end(struct core *core)
{
    core->generation->config = NULL;
    core_release(core);
    assert(core->generation_count == 0);
}
