#include "state/state_file.h"

#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

#include "util/file.h"
#include "util/log.h"
#include "util/str.h"

#define DAMAGED_FORMAT STATE_FILE ".damaged.%u"

enum copy_status {
    COPY_GOOD,
    COPY_MISSING,
    COPY_DAMAGED,
    COPY_INACCESSIBLE,
    COPY_NEWER,
};

/* One of the two files, as it was found. */
struct copy {
    const char *name;
    enum copy_status status;
    char *text; /* NULL unless it could be read */
    struct error problem;
};

/* Other errors, such as a lack of permission or descriptors, say nothing of the file's content. */
static bool means_damage(int cause)
{
    return cause == EFBIG || cause == EIO || cause == EBADMSG || cause == EUCLEAN ||
           cause == EISDIR;
}

/* Fills the empty `state` if the copy is good. */
static struct copy read_copy(int dir, const char *name, struct state *state)
{
    size_t size;
    struct copy copy = {name, .text = file_read(dir, name, STATE_BYTES_MAX, &size)};
    if (!copy.text) {
        copy.status = errno == ENOENT       ? COPY_MISSING
                      : means_damage(errno) ? COPY_DAMAGED
                                            : COPY_INACCESSIBLE;
        error_set_errno(&copy.problem, "it cannot be read");
        return copy;
    }
    enum state_parse_result result = state_parse(state, copy.text, size, &copy.problem);
    copy.status = result == STATE_GOOD    ? COPY_GOOD
                  : result == STATE_NEWER ? COPY_NEWER
                                          : COPY_DAMAGED;
    return copy;
}

static bool has_damaged_file(int dir, unsigned number)
{
    char name[48];
    snprintf(name, sizeof name, DAMAGED_FORMAT, number);
    return faccessat(dir, name, F_OK, 0) == 0;
}

/* Moves a damaged copy aside. Refuses all saves if the copy must not be overwritten. */
static void set_aside(struct state_file *file, const char *dir, const struct copy *copy)
{
    char name[48];
    unsigned number = 1;
    if (copy->status == COPY_NEWER || copy->status == COPY_INACCESSIBLE)
        error_set(&file->refusal, "%s/%s is left as it is: %s", dir, copy->name,
                  copy->problem.text);
    if (copy->status != COPY_DAMAGED)
        return;
    while (has_damaged_file(file->dir, number))
        number++;
    snprintf(name, sizeof name, DAMAGED_FORMAT, number);
    if (renameat(file->dir, copy->name, file->dir, name) == 0)
        log_line(LOG_ERR, "%s/%s is damaged: %s. It is kept as %s, and nothing in it is used", dir,
                 copy->name, copy->problem.text, name);
    else
        error_set_errno(&file->refusal, "%s/%s is damaged (%s), and cannot be moved aside", dir,
                        copy->name, copy->problem.text);
}

/*
 * Makes the other copy equal to the good one. It is removed first, so that it cannot bring back
 * older values if the disk is full. Returns false if it is not known to be equal.
 */
static bool mend(int dir, const struct copy *good, const struct copy *other)
{
    if (other->status == COPY_GOOD && str_equal(good->text, other->text))
        return true;
    unlinkat(dir, other->name, 0);
    return file_write_temporary(dir, other->name, good->text, strlen(good->text)) &&
           file_commit(dir, other->name);
}

/*
 * Version 0.1.0 wrote no copy, so one that is missing is no news. Two missing files are a first
 * start, unless an earlier start has moved them aside.
 */
static enum state_condition condition_of(int dir, enum copy_status first, enum copy_status second)
{
    if (first == COPY_GOOD)
        return second == COPY_GOOD || second == COPY_MISSING ? STATE_INTACT : STATE_MENDED;
    if (first == COPY_MISSING && second == COPY_MISSING)
        return has_damaged_file(dir, 1) ? STATE_LOST : STATE_INTACT;
    /* A newer rtuio may have written the first file alone. */
    return second == COPY_GOOD && first != COPY_NEWER ? STATE_MENDED : STATE_LOST;
}

static void load(struct state_file *file, const char *dir, struct state *state)
{
    struct state spare = {0};
    struct copy first = read_copy(file->dir, STATE_FILE, state);
    bool first_is_good = first.status == COPY_GOOD;
    struct copy second = read_copy(file->dir, STATE_COPY, first_is_good ? &spare : state);
    enum state_condition condition = condition_of(file->dir, first.status, second.status);
    state_release(&spare);
    if (condition == STATE_LOST)
        state_release(state);
    state->condition = condition;

    set_aside(file, dir, &second);
    set_aside(file, dir, &first);
    const struct copy *good = first_is_good ? &first : &second;
    bool both_hold_it =
        condition != STATE_LOST && !file->refusal.text[0] &&
        (good->status != COPY_GOOD || mend(file->dir, good, first_is_good ? &second : &first));
    state->lacks_copy = !both_hold_it;
    file->on_disk = both_hold_it ? state_format(state) : xcheck(strdup(""));
    if (condition == STATE_MENDED)
        log_line(LOG_WARNING, "The saved state is taken from %s/%s, the one good copy", dir,
                 good->name);
    else if (condition == STATE_LOST)
        log_line(LOG_ERR, "No copy of %s can be read, so what it held is unknown", file->path);
    free(first.text);
    free(second.text);
}

bool state_file_open(struct state_file *file, const char *dir, struct state *state)
{
    *file = (struct state_file){.dir = dir_open(dir, true)};
    int cause = errno;
    snprintf(file->path, sizeof file->path, "%s/" STATE_FILE, dir);
    errno = cause;
    if (file->dir < 0) {
        error_set_errno(&file->refusal, "%s: its directory cannot be opened", file->path);
        struct stat status;
        if (stat(dir, &status) == 0 && S_ISDIR(status.st_mode))
            state->condition = STATE_LOST;
    } else if (flock(file->dir, LOCK_EX | LOCK_NB) != 0) {
        error_set(&file->refusal, "%s: is in use by a running rtuio", file->path);
        file->in_use = true;
    } else {
        load(file, dir, state);
    }
    return !file->refusal.text[0];
}

bool state_file_prepare(struct state_file *file, char *text, struct error *error)
{
    if (file->refusal.text[0]) {
        *error = file->refusal;
        free(text);
        return false;
    }
    if (str_equal(text, file->on_disk) || str_equal(text, file->drafted)) {
        free(text);
        return true;
    }
    free(file->drafted);
    file->drafted = text;
    if (file_write_temporary(file->dir, STATE_FILE, text, strlen(text)) &&
        file_write_temporary(file->dir, STATE_COPY, text, strlen(text)))
        return true;
    error_set_errno(error, "%s cannot be written", file->path);
    free(file->drafted);
    file->drafted = NULL;
    return false;
}

bool state_file_write(struct state_file *file, char *text, struct error *error)
{
    bool there = str_equal(text, file->on_disk);
    if (!state_file_prepare(file, text, error))
        return false;
    if (there)
        return true;

    /* The first file, which counts, is replaced first. One sync of the directory serves both. */
    bool published = (renameat(file->dir, STATE_FILE ".new", file->dir, STATE_FILE) == 0 &&
                      file_commit(file->dir, STATE_COPY)) ||
                     fail_errno(error, "%s cannot be written", file->path);
    free(file->on_disk);
    file->on_disk = published ? file->drafted : NULL;
    if (!published)
        free(file->drafted);
    file->drafted = NULL;
    return published;
}

void state_file_close(struct state_file *file)
{
    if (file->dir >= 0)
        close(file->dir);
    free(file->on_disk);
    free(file->drafted);
}
