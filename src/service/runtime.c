#include "service/runtime.h"

#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <string.h>
#include <sys/file.h>
#include <unistd.h>

#include "base/file.h"
#include "base/log.h"
#include "config/load.h"

#define LOCK_FILE "lock"
#define CONFIG_COPY "in-force.conf"

bool runtime_claim(struct runtime *runtime, const char *path, struct error *error)
{
    *runtime = (struct runtime){path, folder_open(path, true), -1};
    if (runtime->folder >= 0)
        runtime->lock =
            openat(runtime->folder, LOCK_FILE, O_RDONLY | O_CREAT | O_NOFOLLOW | O_CLOEXEC, 0640);
    if (runtime->lock < 0)
        error_set_errno(error, "%s cannot be used", path);
    else if (flock(runtime->lock, LOCK_EX | LOCK_NB) != 0)
        error_set(error, "%s is in use by a running rtuio", path);
    else
        return true;
    runtime_release(runtime);
    return false;
}

void runtime_release(struct runtime *runtime)
{
    if (runtime->lock >= 0)
        close(runtime->lock);
    if (runtime->folder >= 0)
        close(runtime->folder);
    runtime->lock = runtime->folder = -1;
}

void runtime_record_config(struct runtime *runtime, const struct config *config)
{
    if (runtime->folder < 0 ||
        file_replace(runtime->folder, CONFIG_COPY, config->text, strlen(config->text)))
        return;
    log_line(LOG_ERR,
             "%s/" CONFIG_COPY " cannot be written, so a crash would leave the outputs as "
             "they are: %s",
             runtime->path, strerror(errno));
    runtime_forget_config(runtime);
}

void runtime_forget_config(struct runtime *runtime)
{
    if (runtime->folder >= 0)
        unlinkat(runtime->folder, CONFIG_COPY, 0);
}

struct config *runtime_load_config(struct runtime *runtime, struct report *report)
{
    char path[PATH_MAX + sizeof CONFIG_COPY];
    snprintf(path, sizeof path, "%s/" CONFIG_COPY, runtime->path);
    return access(path, F_OK) == 0 ? config_load(path, report) : NULL;
}
