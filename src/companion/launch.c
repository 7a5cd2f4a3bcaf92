#include "companion/launch.h"

#include <errno.h>
#include <fcntl.h>
#include <libgen.h>
#include <pwd.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <sysexits.h>
#include <unistd.h>

#include "base/file.h"
#include "base/text.h"
#include "base/thread.h"
#include "companion/options_file.h"
#include "service/folders.h"
#include "service/grants.h"

#define FILE_BYTES_MAX ((size_t)1024 * 1024)

char *launch_read_file(const struct invocation *call, const char *what, const char *path)
{
    size_t size;
    char *text = file_read(AT_FDCWD, path, FILE_BYTES_MAX, &size);
    /* Not its path: `--password secret` is short for `--password-file secret`. */
    if (!text && errno == EACCES)
        command_error(
            call,
            "%s may not be read; the service needs it to have the group rtuio-%s and mode 640",
            what, call->command->name);
    else if (!text)
        command_error(call, "%s cannot be read: %s", what, strerror(errno));
    else if (strlen(text) == size)
        return text;
    else
        command_error(call, "%s is not text in UTF-8", what);
    free(text);
    return NULL;
}

bool launch_find_password(const struct invocation *call, char path[PATH_MAX])
{
    char options[PATH_MAX];
    if (option(call, "password-file"))
        return snprintf(path, PATH_MAX, "%s", option(call, "password-file")) >= 0;
    snprintf(options, sizeof options, "%s",
             option(call, "options") ? option(call, "options") : RTUIO_CONFIG_FOLDER "/.");
    snprintf(path, PATH_MAX, "%s/%s.password", dirname(options), call->command->name);
    return option(call, "options") && (access(path, F_OK) == 0 || errno != ENOENT);
}

static int grant(const struct invocation *call)
{
    const struct passwd *user = getpwnam(option(call, "grant"));
    if (!user)
        return command_error(call, "there is no user \"%s\"", option(call, "grant"));
    uid_t uid = user->pw_uid;
    struct folders folders;
    struct error error;
    json_t *points = json_array();
    size_t place = 0;
    for (const char *name; (name = option_next(call, "allow-write", &place));)
        json_array_append_new(points, json_text(name));
    folders_find_daemon(&folders, option(call, "name"));
    bool given = grant_give(folders.runtime, call->command->name, uid, points, &error);
    json_decref(points);
    return given ? EXIT_SUCCESS : command_error(call, "%s", error.text);
}

int launch(const struct invocation *call, int (*serve)(const struct invocation *call))
{
    struct invocation whole = {.command = call->command};
    const char *path = option(call, "options");
    char *text = path ? launch_read_file(call, path, path) : NULL;
    int status = EX_CONFIG;
    if (!path || (text && options_file_parse(&whole, path, text))) {
        for (size_t i = 0; i < call->given_count; i++)
            invocation_add(&whole, call->given[i].name, call->given[i].value);
        status = option(call, "grant") ? grant(&whole) : serve(&whole);
    }
    free(whole.given);
    free(text);
    return status;
}

int launch_catch_stop(void)
{
    signal(SIGPIPE, SIG_IGN);
    return signals_catch(SIGNALS(SIGINT, SIGTERM));
}
