#include <sysexits.h>
#include <systemd/sd-daemon.h>

#include "cli/command.h"
#include "config/load.h"
#include "service/service.h"

static int run(const struct invocation *call)
{
    struct service_options options = {.config_path = config_path(call)};
    folders_find(&options.folders, option(call, "name"));

    struct report report = {0};
    struct config *config = config_load(options.config_path, &report);
    report_log(&report);
    if (!config)
        sd_notifyf(0, "STATUS=%s", report.lines[0]);
    report_release(&report);
    return config ? service_run(config, &options) : EX_CONFIG;
}

const struct command run_command = {
    .name = "run",
    .summary = "be the slave that a config describes",
    .description =
        "Serves the config's registers until SIGTERM or SIGINT. SIGHUP reloads the config.",
    .options = {CONFIG_OPTION, NAME_OPTION},
    .run = run,
};
