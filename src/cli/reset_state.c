/* `rtuio reset-state`: removes the settings made over the bus, or all, from the saved state. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "client/command.h"
#include "daemon/directories.h"
#include "state/runtime_file.h"
#include "state/state_file.h"
#include "util/file.h"

/* Returns true if there was anything to forget. */
static bool forget_runtime_state(const char *path)
{
    int dir = dir_open(path, false);
    if (dir < 0)
        return false;
    bool removed = runtime_files_remove(dir);
    close(dir);
    return removed;
}

static int run(const struct invocation *call)
{
    struct dirs dirs;
    struct state_file file;
    struct state state = {0};
    struct error error;
    bool all = option(call, "all");
    dirs_find(&dirs, option(call, "name"));
    bool usable = state_file_open(&file, dirs.state, &state);
    bool is_lost = state.condition == STATE_LOST;

    char *before = state_format(&state);
    memset(state.settings, 0, sizeof state.settings);
    if (all)
        state_release(&state);
    char *after = state_format(&state);
    bool forgot = strcmp(before, after) != 0 || (all && is_lost);

    /* An empty file in the place of a lost one would clear the trips that it may have held. */
    bool done = true;
    if (usable && is_lost && !all)
        free(after);
    else
        done = state_file_write(&file, after, &error);
    if (done && all)
        forgot |= forget_runtime_state(dirs.runtime);
    if (done)
        printf("%s in %s\n",
               !forgot ? "Nothing to forget"
               : all   ? "Forgot the settings, outputs and counts"
                       : "Forgot the settings made over the bus",
               file.path);
    else
        command_error(call, "%s", error.text);
    free(before);
    state_release(&state);
    state_file_close(&file);
    return done ? EXIT_SUCCESS : EXIT_FAILURE;
}

const struct command reset_state_command = {
    .name = "reset-state",
    .summary = "forget the settings that were made over the bus",
    .description =
        "Forgets the address, baud rate and framing that were set over the bus, so that the\n"
        "config's apply at the next start. Stop the daemon first, and use sudo for the service.",
    .options = {{"all", 0, NULL, "forget saved outputs, counts and blocks too"}, NAME_OPTION},
    .run = run,
};
