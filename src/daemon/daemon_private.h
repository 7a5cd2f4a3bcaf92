/*
 * The state of the running daemon, and the calls between its files. Only the main thread uses them.
 */
#pragma once

#include "daemon/control.h"
#include "daemon/daemon.h"
#include "daemon/runtime.h"
#include "daemon/switches.h"
#include "state/runtime_file.h"
#include "transport/bus.h"
#include "transport/tcp.h"
#include "util/log.h"

struct daemon {
    const struct daemon_options *options;
    const struct config *config; /* owned by the core; only the main thread replaces it */
    struct runtime runtime;
    struct runtime_files runtime_files;
    struct control control;
    struct threads *threads;
    struct bus *bus;
    struct tcp *tcp; /* NULL unless the config asks for it */
    struct base_settings base;
    json_t *warnings;           /* as they were when the config came into force */
    struct local_write *writes; /* the writes from the sockets that are in progress */
    struct daemon_wakeups {
        int status;
        int traffic;
        int changes;
        int writes;
        int tcp;
        int loaded;
    } wakeups;
    struct reloads {
        bool is_wanted;
        unsigned long begun;
        struct background_load *load; /* NULL unless one is being loaded */
        int64_t settled_by_ns;        /* 0 unless one has been applied, and is not yet answered */
    } reloads;
    int signals;
    int stop_signals; /* polled by the core's clock thread; the main thread reads `signals` */
    bool init_held;
    bool stopping;
    bool bus_hung;
    struct log_limit set_limit;
    int64_t feed_interval_ns; /* of systemd's watchdog; 0 without one */
    int64_t feed_due_ns;
    bool has_new_status;
    int64_t status_due_ns; /* a new status is not acted on before then */
    int64_t sweep_due_ns;  /* NEVER while nobody watches points */
};

/* notify.c: sends systemd the status line, after the sd_notify() assignments in `prefix`. */
void daemon_notify_status(struct daemon *daemon, const char *prefix);

/* Acts on the core's status: frees old configs, records leaving outputs, and tells systemd. */
void daemon_note_status(struct daemon *daemon);

/*
 * make_safe.c: starts to make safe the outputs that an earlier process left, except those whose
 * hardware the next config uses. Takes ownership of `config`, that process's last config, which may
 * be NULL, and returns its number.
 */
uint64_t daemon_release_leftover_outputs(struct runtime *runtime, struct threads *threads,
                                         struct config *config, struct report *report);

/* apply.c. daemon_apply_first_config() takes ownership of the config, and starts the workers. */
struct preparation;
bool daemon_apply_first_config(struct daemon *daemon, struct config *config,
                               struct base_settings base, struct error *error);
bool daemon_apply_reload(struct daemon *daemon, struct preparation *preparation,
                         struct error *error);
void daemon_open_tcp(struct daemon *daemon);

/* reload.c. `client`, unless it is NULL, is answered when its reload has ended. */
void daemon_request_reload(struct daemon *daemon, struct control_client *client);

/* Call in each round of the main loop. Returns the latest time for the next call. */
int64_t daemon_advance_reloads(struct daemon *daemon, int64_t now_ns);
void daemon_finish_load(struct daemon *daemon);
void daemon_cancel_reload(struct daemon *daemon);

/* requests.c */
control_handler daemon_handle_request;

/* find_point.c: returns the index, or NO_POINT with the reason in `report`, which may be NULL. */
size_t daemon_find_point(const struct config *config, const char *name, struct report *report);

/*
 * local_writes.c. daemon_begin_write() returns NULL if the write has to wait;
 * daemon_answer_writes() then sends the answer.
 */
json_t *daemon_begin_write(struct daemon *daemon, const json_t *request, unsigned long client,
                           struct report *report);
void daemon_answer_writes(struct daemon *daemon);

/* snapshot.c */
json_t *snapshot_of_event(const struct config *config, const struct point_event *event,
                          const char *fault);
json_t *snapshot_of_point(struct daemon *daemon, size_t index);
json_t *snapshot_of_watchdog(struct core *core);

/*
 * The status, with the points whose names are keys of `wanted`, or with all points if that is NULL.
 */
json_t *snapshot_of_daemon(struct daemon *daemon, const json_t *wanted);

/* detail.c */
json_t *snapshot_in_detail(struct daemon *daemon, size_t index);

/* live_map.c: the request's "count" rows from "first", among those that match its "filter". */
json_t *live_map_of(struct daemon *daemon, const json_t *request);

/* mirror.c. daemon_mirror_begin() takes ownership of the list of all points, and returns the
 * answer. */
json_t *daemon_mirror_begin(struct daemon *daemon, json_t *points);
void daemon_mirror_publish(struct daemon *daemon, const struct point_event *event, size_t count);
void daemon_mirror_heartbeat(struct daemon *daemon);

/* monitor.c: sends the captured frames to the monitors. */
void daemon_publish_traffic(struct daemon *daemon);

/* watch.c: sends changes of points to the watchers. */
json_t *daemon_begin_watch(struct daemon *daemon, const json_t *request,
                           struct control_client *client, struct report *report);
void daemon_publish_changes(struct daemon *daemon);
void daemon_publish_stop(struct daemon *daemon);
void daemon_sweep_changes(struct daemon *daemon, int64_t now_ns);
void daemon_publish_removals(struct daemon *daemon, const struct config *next);
