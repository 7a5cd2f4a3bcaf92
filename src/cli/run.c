/* `rtuio run`: loads the config, and starts the daemon or a simulation. */
#include <stdlib.h>
#include <sysexits.h>
#include <systemd/sd-daemon.h>

#include "cli/simulation.h"
#include "client/command.h"
#include "daemon/daemon.h"
#include "daemon/trial.h"
#include "util/str.h"

static int run(const struct invocation *call)
{
    struct simulation simulation = {.device = option(call, "device")};
    const char *tcp_port = option(call, "tcp-port");
    bool simulate = option(call, "simulate");
    if (!simulate && (simulation.device || tcp_port))
        return usage_error(call, "--device and --tcp-port go with --simulate");
    long number = tcp_port && str_is_digits(tcp_port) ? strtol(tcp_port, NULL, 10) : 0;
    if (tcp_port && (number < 1 || number > UINT16_MAX))
        return usage_error(call, "--tcp-port takes a number from 1 to 65535");
    simulation.tcp_port = (int)number;

    struct daemon_options options = {.config_path = config_path(call)};
    dirs_find(&options.dirs, option(call, "name"));

    memory_return_large_blocks();
    struct report report = {0};
    struct trial trial = {options.config_path, .ignores_hazards = simulate};
    struct config *config = trial_load_config(&trial, &report);
    report_log(&report);
    if (!config)
        sd_notifyf(0, "STATUS=%s", report.lines[0]);
    report_release(&report);
    if (!config)
        return trial.is_config_bad ? EX_CONFIG : EXIT_FAILURE;
    return simulate ? simulation_run(config, &simulation, options) : daemon_run(config, &options);
}

const struct command run_command = {
    .name = "run",
    .summary = "be the slave that a config describes",
    .description =
        "Serves the config's registers until SIGTERM or SIGINT. SIGHUP reloads the config.\n"
        "With --simulate it needs no hardware and no root, and `rtuio set` moves the inputs.",
    .options = {CONFIG_OPTION,
                NAME_OPTION,
                {"simulate", 0, NULL, "open no point's hardware, and keep no state"},
                {"device", 'd', "PORT",
                 "the simulation's serial port (default: a pseudo-terminal)"},
                {"tcp-port", 0, "N", "also serve the simulation on this TCP port"}},
    .run = run,
};
