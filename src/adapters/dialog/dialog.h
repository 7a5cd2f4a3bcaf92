/*
 * Instruments that speak text on a serial port. The config holds the whole of each exchange. A
 * connection owns its port and its latest replies. Its device's worker alone calls it, and after a
 * failure it starts afresh.
 */
#pragma once

#include "adapters/memory/region.h"
#include "adapters/serial_line.h"
#include "adapters/signal_line.h"
#include "adapters/text/pick.h"
#include "model/adapter.h"

#define REPLY_BYTES_MAX 8192
#define MESSAGE_BYTES_MAX 512

struct password {
    const char *name;
    const char *password;
};

/* Sends something, waits for a reply, or both. */
struct step {
    const char *when; /* skipped unless the last reply holds this */
    const char *send; /* a template */
    const char *send_password;
    const char *password; /* what that names */
    const char *expect;   /* ends the reply; "" if none comes */
    const char *confirm;  /* the last reply must hold this */
    bool echo;
    bool copy_memory;
};

struct script {
    const char *name;
    struct step *steps;
    size_t step_count;
};

struct dialog_settings {
    struct serial_line_settings line;
    const char *opening;
    const char *terminator;
    const char *prompt;
    const char *cancel;
    struct texts errors;
    bool echo;
    int retries;
    int pause_ms;
    struct signal_settings request_line;
    struct region_settings memory;
    int memory_size;

    struct script *scripts;
    size_t script_count;
    struct password *passwords;
    size_t password_count;
};

/* What a script's templates stand for. */
struct words {
    const char *command;
    int address;
    double value;
    char value_text[64];
};

struct message {
    size_t length;
    char bytes[MESSAGE_BYTES_MAX];
};

/* template.c. What is put in is never looked at again, so it cannot act as a placeholder. */
bool template_expand(const char *template, const struct words *words, struct message *message,
                     struct error *error);

/* settings.c */
extern const struct key dialog_device_keys[];
extern const struct dialog_settings dialog_defaults;
bool dialog_configure_device(struct section *section, struct device_config *device);
const struct script *dialog_find_script(const struct dialog_settings *settings, const char *name);

/* reply.c: what has come in since the last thing that was sent. Starts zeroed. */
struct reply {
    size_t length;
    char text[REPLY_BYTES_MAX + 1];
    bool garbled;
};

enum reply_state {
    REPLY_UNFINISHED,
    REPLY_FINISHED, /* `expect` has been cut off */
    REPLY_REFUSED,  /* finished some other way, and it holds one of `errors` */
    REPLY_NONSENSE,
};

void reply_add(struct reply *reply, const uint8_t *bytes, size_t count);
enum reply_state reply_judge(struct reply *reply, const struct dialog_settings *settings,
                             const char *expect);

/* A copy for messages, with every password blanked out. To be freed. */
char *reply_without_passwords(const char *text, const struct dialog_settings *settings);

/* session.c: the port and the state of the conversation. Starts zeroed. */
struct session {
    struct serial_line line;
    struct signal_line request;
    struct region region;
    bool in_step; /* the instrument is at its prompt, and owes us nothing */
    bool silent;  /* the last failure was no answer at all */
    int64_t quiet_since_ns;
    struct reply reply;                   /* to the script's last step that had one */
    char transcript[REPLY_BYTES_MAX + 2]; /* all of the script's replies */
    bool sent_password;                   /* so a reply may hold a damaged copy of it */
    uint8_t *memory;                      /* the copy that a step took */
};

/*
 * `drive` is NULL for a poll. Nothing that would make the instrument act is sent after its deadline
 * or its recall, and it gets its outcome here if it was recalled before anything was sent.
 */
bool session_run(struct session *session, const struct dialog_settings *settings,
                 const struct script *script, const struct words *words, struct drive *drive,
                 struct error *error);
void session_close(struct session *session);

/* polls.c: one exchange serves every point that reads the same command in the same period. */
struct dialog {
    struct session session;
    struct poll *polls;
    size_t poll_count;
    size_t last_silent;       /* a poll's number, from 1 */
    int64_t resting_until_ns; /* after two polls in a row had no answer */
    struct error silence;
};

struct poll {
    size_t script;
    char *command;
    int address;
    int64_t taken_ns;
    int64_t until_ns; /* sooner than the end of the period, if it is in doubt */
    bool good;
    char *text;  /* the reply, or why there is none */
    char *shown; /* the reply for messages; NULL if it may hold a damaged password */
    uint8_t *memory;
};

const struct poll *dialog_poll(struct dialog *dialog, const struct point_config *point,
                               const struct script *script, const struct words *words,
                               int64_t since_ns);
void dialog_doubt(struct dialog *dialog, const struct poll *poll);
void dialog_forget_polls(struct dialog *dialog);
