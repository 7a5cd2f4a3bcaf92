/* The program rtuio: finds the subcommand, and runs it. */
#include <stdio.h>
#include <stdlib.h>

#include "cli/external_commands.h"
#include "daemon/trial.h"
#include "util/log.h"
#include "util/str.h"

extern const struct command run_command, demo_command, check_command, probe_command, map_command,
    import_command, status_command, get_command, set_command, calibrate_command, monitor_command,
    master_command, reload_command, reset_state_command, make_safe_command, web_command,
    mqtt_command;

static const struct command *const commands[] = {
    &run_command,     &demo_command,   &check_command,  &probe_command,       &map_command,
    &import_command,  &status_command, &get_command,    &set_command,         &calibrate_command,
    &monitor_command, &master_command, &reload_command, &reset_state_command, &make_safe_command,
    &web_command,     &mqtt_command,
};

static void print_overview(FILE *stream)
{
    fputs("Usage: rtuio COMMAND [OPTION]...\n"
          "Turns a Linux board into a Modbus RTU I/O module.\n\nCommands:\n",
          stream);
    for (size_t i = 0; i < LENGTH(commands); i++)
        fprintf(stream, "  %-13s%s\n", commands[i]->name, commands[i]->summary);
    fputs("\n`rtuio COMMAND --help` describes a command; `rtuio --version` gives the version.\n"
          "Exit status: 0 done, 1 failed, 2 wrong usage, 69 hardware missing, 78 bad config.\n",
          stream);
}

int main(int argc, char **argv)
{
    if (str_equal(argv[0], TRIAL_PROGRAM))
        return trial_main(argc, argv);
    if (argc < 2) {
        print_overview(stderr);
        return EXIT_USAGE;
    }
    if (str_equal(argv[1], "--help") || str_equal(argv[1], "-h") || str_equal(argv[1], "help")) {
        print_overview(stdout);
        return EXIT_SUCCESS;
    }
    if (str_equal(argv[1], "--version")) {
        puts("rtuio " RTUIO_VERSION);
        return EXIT_SUCCESS;
    }

    char hint[64] = "";
    for (size_t i = 0; i < LENGTH(commands); i++) {
        if (str_equal(argv[1], commands[i]->name))
            return commands[i]->run ? command_run(commands[i], argc - 1, argv + 1)
                                    : external_command_exec(commands[i], argv + 1);
        if (!hint[0] && str_resembles(argv[1], commands[i]->name))
            snprintf(hint, sizeof hint, " (did you mean \"%s\"?)", commands[i]->name);
    }
    log_line(LOG_ERR, "rtuio: unknown command \"%s\"%s; see `rtuio --help`", argv[1], hint);
    return EXIT_USAGE;
}
