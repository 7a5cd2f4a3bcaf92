#include "cli/client.h"

#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <sys/time.h>
#include <unistd.h>

#include "service/folders.h"

#define ANSWER_TIMEOUT_S 30
#define NO_ANSWER "the daemon gave no answer"

static int connect_to(const char *path, enum door door, int flags)
{
    int folder = open(path, O_PATH | O_DIRECTORY | O_CLOEXEC); /* a viewer may not list it */
    if (folder < 0)
        return -1;
    struct sockaddr_un address = control_address(folder, door);
    struct timeval timeout = {.tv_sec = ANSWER_TIMEOUT_S};
    int fd = socket(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC | flags, 0);
    bool connected = fd >= 0 &&
                     setsockopt(fd, SOL_SOCKET, SO_RCVTIMEO, &timeout, sizeof timeout) == 0 &&
                     setsockopt(fd, SOL_SOCKET, SO_SNDTIMEO, &timeout, sizeof timeout) == 0 &&
                     connect(fd, (struct sockaddr *)&address, sizeof address) == 0;
    int cause = errno;
    close(folder);
    if (!connected && fd >= 0)
        close(fd);
    errno = cause;
    return connected ? fd : -1;
}

int client_send(const struct invocation *call, enum door door, int flags, json_t *request,
                struct error *error)
{
    const char *name = option(call, "name");
    struct folders folders;
    folders_find_daemon(&folders, name);
    char *line = json_to_line(request);
    int fd = connect_to(folders.runtime, door, flags);
    if (fd < 0 && errno == EACCES)
        fd = connect_to(folders.runtime, door == DOOR_VIEW ? DOOR_CONTROL : DOOR_VIEW, flags);
    if (fd >= 0)
        send(fd, line, strlen(line), MSG_NOSIGNAL); /* a failure shows as no answer */
    else if (errno == ECONNREFUSED)
        error_set(error,
                  "no rtuio is running: the one in %s did not stop cleanly. Unless the service has "
                  "done so, `rtuio make-safe` makes its outputs safe",
                  folders.runtime);
    else if (errno == ENOENT)
        error_set(error,
                  "no rtuio is running (there is no socket in %s); `systemctl status rtuio%s%s` "
                  "says why",
                  folders.runtime, name ? "@" : "", name ? name : "");
    else if (errno == EACCES)
        error_set(error,
                  "%s is open only to root and the groups rtuio and " VIEW_GROUP "; use sudo",
                  folders.runtime);
    else if (errno == EAGAIN)
        error_set(error, NO_ANSWER);
    else
        error_set_errno(error, "cannot reach the daemon in %s", folders.runtime);
    free(line);
    return fd;
}

FILE *client_open(const struct invocation *call, json_t *request, struct error *error)
{
    int fd = client_send(call, DOOR_CONTROL, 0, request, error);
    return fd >= 0 ? must(fdopen(fd, "r")) : NULL;
}

json_t *client_read(FILE *stream)
{
    char *line = NULL;
    size_t size;
    json_t *message = getline(&line, &size, stream) > 0 ? json_loads(line, 0, NULL) : NULL;
    free(line);
    return message;
}

json_t *client_try(const struct invocation *call, json_t *request, struct error *error)
{
    FILE *stream = client_open(call, request, error);
    if (!stream)
        return NULL;
    json_t *answer = client_read(stream);
    fclose(stream);
    if (!answer)
        error_set(error, NO_ANSWER);
    return answer;
}

json_t *client_accepted(const struct invocation *call, json_t *answer)
{
    json_t *errors = json_object_get(answer, "errors");
    json_t *line;
    if (!answer)
        command_error(call, NO_ANSWER);
    if (!errors)
        return answer;
    JSON_EACH(line, errors)
        command_error(call, "%s", json_string_value(line));
    json_decref(answer);
    return NULL;
}

json_t *client_ask(const struct invocation *call, json_t *request)
{
    struct error error;
    json_t *answer = client_try(call, request, &error);
    if (answer)
        return client_accepted(call, answer);
    command_error(call, "%s", error.text);
    return NULL;
}

void client_wait_for_ever(FILE *stream)
{
    setsockopt(fileno(stream), SOL_SOCKET, SO_RCVTIMEO, &(struct timeval){0},
               sizeof(struct timeval));
}
