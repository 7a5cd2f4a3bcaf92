#include "daemon/runtime.h"

#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/file.h>
#include <unistd.h>

#include "config/load.h"
#include "util/file.h"
#include "util/log.h"

#define LOCK_FILE "lock"
#define CONFIG_COPY "in-force.conf"
#define LEAVING_COPY "leaving-%zu.conf"
#define FORGOTTEN_COUNT "forgotten-outputs"

/*
 * A LEAVING_COPY file is a config's text, followed by this comment and an index for each leaving
 * output.
 */
#define LEAVING_MARK "\n#leaving "

enum runtime_claim runtime_claim(struct runtime *runtime, const char *path, struct error *error)
{
    *runtime = (struct runtime){path, dir_open(path, true), .lock = -1};
    runtime->copies_dir = runtime->dir;
    if (runtime->dir >= 0)
        runtime->lock =
            openat(runtime->dir, LOCK_FILE, O_RDONLY | O_CREAT | O_NOFOLLOW | O_CLOEXEC, 0640);
    if (runtime->lock < 0)
        error_set_errno(error, "%s cannot be used", path);
    else if (flock(runtime->lock, LOCK_EX | LOCK_NB) != 0)
        error_set(error, "%s is in use by a running rtuio", path);
    else
        return RUNTIME_OURS;
    enum runtime_claim result = runtime->lock < 0 ? RUNTIME_UNUSABLE : RUNTIME_IN_USE;
    runtime_release(runtime);
    return result;
}

void runtime_release(struct runtime *runtime)
{
    if (runtime->lock >= 0)
        close(runtime->lock);
    if (runtime->dir >= 0)
        close(runtime->dir);
    free(runtime->leaving);
    *runtime = (struct runtime){runtime->path, .dir = -1, .lock = -1, .copies_dir = -1};
}

/*
 * Replaces a file without fsync: the copies need only survive a crash of the process, and a slow
 * disk must not delay a reload.
 */
static bool write_copy(struct runtime *runtime, const char *name, const char *text,
                       struct error *error)
{
    return runtime->copies_dir < 0 ||
           file_replace_unsynced(runtime->copies_dir, name, text, strlen(text)) ||
           fail_errno(error, "%s/%s, which makes the outputs safe after a crash, cannot be written",
                      runtime->path, name);
}

bool runtime_record_config(struct runtime *runtime, const struct config *config,
                           struct error *error)
{
    return write_copy(runtime, CONFIG_COPY, config->text, error);
}

struct file_name {
    char text[40];
};

static struct file_name leaving_name(size_t position)
{
    struct file_name name;
    snprintf(name.text, sizeof name.text, LEAVING_COPY, position + 1);
    return name;
}

struct output_list {
    size_t *indexes;
    size_t count;
};

static void add_output(struct output_list *list, size_t index)
{
    list->indexes = array_grow(list->indexes, list->count, sizeof *list->indexes);
    list->indexes[list->count++] = index;
}

static bool write_leaving_copy(struct runtime *runtime, size_t position, const char *config_text,
                               struct output_list outputs, struct error *error)
{
    char *text;
    size_t size;
    FILE *stream = xcheck(open_memstream(&text, &size));
    fputs(config_text, stream);
    for (size_t i = 0; i < outputs.count; i++)
        fprintf(stream, LEAVING_MARK "%zu", outputs.indexes[i]);
    bool complete = !ferror(stream);
    complete &= fclose(stream) == 0;
    bool written = complete ? write_copy(runtime, leaving_name(position).text, text, error)
                            : fail(error, "there is no memory for a copy of the config");
    free(text);
    return written;
}

static void add_leaving_copy(struct runtime *runtime, struct leaving_copy copy)
{
    runtime->leaving = array_grow(runtime->leaving, runtime->leaving_count, sizeof copy);
    runtime->leaving[runtime->leaving_count++] = copy;
}

void runtime_adopt_leaving_copy(struct runtime *runtime, uint64_t config_number)
{
    add_leaving_copy(runtime, (struct leaving_copy){config_number, SIZE_MAX});
}

bool runtime_record_outgoing(struct runtime *runtime, const struct config *config,
                             uint64_t config_number, struct error *error)
{
    struct output_list outputs = {0};
    for (size_t i = 0; runtime->copies_dir >= 0 && i < config->point_count; i++) {
        if (output_has_safe_value(&config->points[i]))
            add_output(&outputs, i);
    }
    bool recorded = !outputs.count || write_leaving_copy(runtime, runtime->leaving_count,
                                                         config->text, outputs, error);
    if (recorded && outputs.count)
        add_leaving_copy(runtime, (struct leaving_copy){config_number, outputs.count});
    free(outputs.indexes);
    return recorded;
}

/* The leaving outputs of each copy. */
struct census {
    const struct runtime *runtime;
    struct output_list *lists;
    size_t position; /* of the copy that had the last output, and most likely has the next */
};

static void count_leaving_output(void *context, const struct problem *problem)
{
    struct census *census = context;
    const struct runtime *runtime = census->runtime;
    for (size_t i = 0; problem->kind != PROBLEM_NOT_UNDONE && i < runtime->leaving_count; i++) {
        if (runtime->leaving[census->position].config_number == problem->config_number) {
            add_output(&census->lists[census->position], problem->index);
            return;
        }
        census->position = (census->position + 1) % runtime->leaving_count;
    }
}

/* The config may have been freed, so its text comes from the copy itself. */
static bool rewrite_leaving_copy(struct runtime *runtime, size_t position,
                                 struct output_list outputs, struct error *error)
{
    struct file_name name = leaving_name(position);
    size_t size;
    char *text = file_read(runtime->copies_dir, name.text, SIZE_MAX / 2, &size);
    if (!text)
        return fail_errno(error, "%s/%s cannot be read", runtime->path, name.text);
    char *marks = strstr(text, LEAVING_MARK);
    if (marks)
        *marks = '\0';
    bool written = write_leaving_copy(runtime, position, text, outputs, error);
    free(text);
    if (written)
        runtime->leaving[position].output_count = outputs.count;
    return written;
}

/* The last copy takes its place, so that no crash can leave a gap in the numbers. */
static bool delete_leaving_copy(struct runtime *runtime, size_t position, struct error *error)
{
    int dir = runtime->copies_dir;
    size_t last = runtime->leaving_count - 1;
    struct file_name name = leaving_name(position);
    if (position == last ? unlinkat(dir, name.text, 0) != 0 && errno != ENOENT
                         : renameat(dir, leaving_name(last).text, dir, name.text) != 0)
        return fail_errno(error, "%s/%s cannot be deleted", runtime->path, name.text);
    runtime->leaving[position] = runtime->leaving[--runtime->leaving_count];
    return true;
}

static bool record_forgotten(struct runtime *runtime, size_t count, struct error *error)
{
    char text[32];
    snprintf(text, sizeof text, "%zu\n", count);
    if (count != runtime->forgotten_outputs && !write_copy(runtime, FORGOTTEN_COUNT, text, error))
        return false;
    runtime->forgotten_outputs = count;
    return true;
}

size_t runtime_load_forgotten_outputs(struct runtime *runtime)
{
    long long count =
        runtime->copies_dir < 0 ? -1 : file_read_number(runtime->copies_dir, FORGOTTEN_COUNT);
    return runtime->forgotten_outputs = count > 0 ? (size_t)count : 0;
}

bool runtime_update_leaving_outputs(struct runtime *runtime, struct threads *threads,
                                    struct error *error)
{
    if (runtime->leaving_count == 0)
        return true;
    struct census census = {runtime, xcalloc(runtime->leaving_count, sizeof *census.lists), 0};
    const struct core *core = core_lock(threads);
    size_t forgotten = core->forgotten_outputs;
    core_visit_problems(core, count_leaving_output, &census);
    core_unlock(threads);

    /* A config's leaving outputs only get fewer, so a copy with the same count is up to date. */
    bool updated = record_forgotten(runtime, forgotten, error);
    for (size_t i = runtime->leaving_count; i-- > 0;) {
        struct output_list outputs = census.lists[i];
        if (updated && outputs.count != runtime->leaving[i].output_count)
            updated = outputs.count ? rewrite_leaving_copy(runtime, i, outputs, error)
                                    : delete_leaving_copy(runtime, i, error);
        free(outputs.indexes);
    }
    free(census.lists);
    return updated;
}

void runtime_delete_copies(struct runtime *runtime)
{
    if (runtime->copies_dir < 0)
        return;
    for (size_t i = 0; unlinkat(runtime->copies_dir, leaving_name(i).text, 0) == 0;)
        i++;
    unlinkat(runtime->copies_dir, CONFIG_COPY, 0);
}

static struct config *load(struct runtime *runtime, const char *name, struct report *report)
{
    char path[PATH_MAX + 32];
    snprintf(path, sizeof path, "%s/%s", runtime->path, name);
    return runtime->copies_dir >= 0 && access(path, F_OK) == 0 ? config_load_copy(path, report)
                                                               : NULL;
}

struct config *runtime_load_config(struct runtime *runtime, struct report *report)
{
    return load(runtime, CONFIG_COPY, report);
}

struct config *runtime_load_leaving_outputs(struct runtime *runtime, bool **leaving,
                                            struct report *report)
{
    struct file_name name = leaving_name(runtime->leaving_count);
    size_t size;
    struct config *config = load(runtime, name.text, report);
    if (!config)
        return NULL;
    char *text = file_read(runtime->copies_dir, name.text, SIZE_MAX / 2, &size);
    *leaving = xcalloc(config->point_count, sizeof **leaving);
    for (char *at = text; at && (at = strstr(at, LEAVING_MARK));) {
        size_t index = strtoul(at + strlen(LEAVING_MARK), &at, 10);
        if (index < config->point_count)
            (*leaving)[index] = true;
    }
    free(text);
    return config;
}
