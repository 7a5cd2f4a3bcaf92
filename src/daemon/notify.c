/* What follows a change of status, such as the line that `systemctl status` shows. */
#include <systemd/sd-daemon.h>

#include "daemon/daemon_private.h"
#include "util/str.h"

static void append_faults(struct daemon *daemon, char *status, size_t size)
{
    const struct core *core = core_lock(daemon->threads);
    unsigned faults = core->image.status.faulted_points;
    for (size_t i = 0; faults && i < daemon->config->point_count; i++) {
        if (core_fault_of(core, i)) {
            str_append(status, size, ". Faulted points: %u. %s", faults, core_fault_of(core, i));
            break;
        }
    }
    core_unlock(daemon->threads);
}

void daemon_notify_status(struct daemon *daemon, const char *prefix)
{
    char status[2048];
    bus_describe(daemon->bus, status, sizeof status);
    json_t *tcp = tcp_describe(daemon->tcp);
    if (daemon->tcp)
        str_append(status, sizeof status, ". %s", json_text_at(tcp, "state"));
    json_decref(tcp);
    append_faults(daemon, status, sizeof status);
    str_make_printable(status);
    sd_notifyf(0, "%sSTATUS=%s", prefix, status);
}

void daemon_note_status(struct daemon *daemon)
{
    struct generation *retired = core_take_retired(core_lock(daemon->threads));
    core_unlock(daemon->threads);
    generations_free(retired);
    runtime_update_leaving_outputs(&daemon->runtime, daemon->threads, &(struct error){""});
    daemon_notify_status(daemon, "");
}
