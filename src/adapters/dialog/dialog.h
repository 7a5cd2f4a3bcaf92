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
#include "base/clock.h"
#include "model/adapter.h"

#define XON 0x11
#define XOFF 0x13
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

/* With every reply at the end of its time-out. */
int script_longest_ms(const struct script *script, const struct dialog_settings *settings);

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

/* Never 0. `so_far` is 0, or the digest of what came before. */
uint64_t digest(uint64_t so_far, const void *bytes, size_t count);

/* The digest of a text in which all digits count as the same. */
uint64_t reply_shape(const char *text);

void reply_add(struct reply *reply, const uint8_t *bytes, size_t count);
enum reply_state reply_judge(struct reply *reply, const struct dialog_settings *settings,
                             const char *expect);

/* Whether it holds that, and not as the end of NOK or NOT OK. */
bool reply_confirms(const struct reply *reply, const char *wanted);

/* A copy for messages, with every password blanked out. To be freed. */
char *reply_without_passwords(const char *text, const struct dialog_settings *settings);

/*
 * session.c: the port and the state of the conversation. Starts zeroed.
 *
 *   LOST --cancel, then quiet--> OWED --a reply, then quiet--> IN_STEP
 *     ^                           |                              |
 *     +--------any failure--------+------------------------------+
 *
 * OWED is passed over where the failure left no reply outstanding, as a refusal does.
 */
enum footing {
    FOOTING_LOST,
    FOOTING_OWED, /* the instrument may still answer something that we have given up on */
    FOOTING_IN_STEP,
};

struct session {
    struct serial_line line;
    struct signal_line request;
    struct region region;
    enum footing footing;
    bool gave_up; /* on a reply, since it was last in step */
    int64_t failed_ns;
    int64_t quiet_since_ns;
    int64_t reply_ns;       /* how long the slower of its recent replies took */
    uint64_t last_exchange; /* these three are digests */
    uint64_t last_reply;
    uint64_t answer_to_cancel;

    /* Of the last script. */
    bool silent;                          /* it failed with no answer, or with noise */
    bool hasty;                           /* a reply came in under half the usual time */
    bool sent_password;                   /* so a reply may hold a damaged copy of it */
    struct reply reply;                   /* to its last step that had one */
    char transcript[REPLY_BYTES_MAX + 2]; /* all of its replies */
    uint8_t *memory;                      /* the copy that a step took */
};

#define SHAPES_KEPT 8

/* What a poll has given, as digests. Starts zeroed. */
struct history {
    bool tried;
    uint64_t reply;               /* the last that was believed */
    uint64_t shapes[SHAPES_KEPT]; /* of that and those before it */
    size_t count;
};

static inline bool history_knows(const struct history *history, uint64_t shape)
{
    bool known = history->count == 0;
    for (size_t i = 0; i < SHAPES_KEPT; i++)
        known |= history->shapes[i] == shape;
    return known;
}

/* One run of a script. */
struct run {
    struct session *session;
    const struct dialog_settings *settings;
    const struct words *words;
    struct drive *drive;           /* NULL for a poll */
    const struct history *history; /* NULL for a write */
    struct error *error;

    /* A harmless exchange, which may take a late reply in this one's place. NULL if there is none.
     */
    const struct script *probe;
    const struct words *probe_words;
};

/*
 * Nothing that would make the instrument act is sent after the drive's deadline or its recall, and
 * it gets its outcome here if it was recalled before anything was sent.
 */
bool session_run(struct run *run, const struct script *script);
void session_close(struct session *session);

/* However slowly it trickles, a reply ends within this many time-outs. */
#define REPLY_TIMEOUTS_MAX 20

static inline int64_t run_timeout_ns(const struct run *run)
{
    return run->settings->line.timeout_ms * NS_PER_MS;
}

static inline int64_t run_few_characters_ns(const struct run *run)
{
    return NS_PER_S * 3 * 12 / run->settings->line.baud; /* with start, parity and stop bits */
}

/* Takes what comes until the line has been quiet for that long. `heard` is 0 if nothing did. */
bool session_await_quiet(struct run *run, int64_t since_ns, int64_t quiet_ns, uint64_t *heard);

/* stragglers.c. Listens for another reply, where there is cause. */
bool reply_check_alone(struct run *run, const struct script *script, size_t step);

/* steps.c */
bool script_run(struct run *run, const struct script *script);

/*
 * polls.c: one exchange serves every point that reads the same command in the same period.
 *
 *   ALIVE --a poll falls silent--> SUSPECT --so does another--> DEAD --any answer--> ALIVE
 */
enum liveness {
    LIVENESS_ALIVE,
    LIVENESS_SUSPECT,
    LIVENESS_DEAD,
};

struct dialog {
    struct session session;
    struct poll *polls;
    size_t poll_count;
    unsigned news;

    enum liveness liveness;
    int64_t heard_ns;
    struct error silence;
    int64_t resting_until_ns; /* a dead instrument gets one poll after each rest */
    unsigned round;           /* in which each poll has one such turn */
};

struct poll {
    size_t script;
    char *command;
    int address;
    int64_t began_ns;
    int64_t taken_ns;
    int64_t until_ns; /* sooner than the end of the period, if it is in doubt */
    bool good;
    char *text;  /* the reply, or why there is none */
    char *shown; /* the reply for messages; NULL if it may hold a damaged password */
    uint8_t *memory;

    struct history history;
    uint64_t new_shape; /* that the last asking gave, and the next must repeat */
    int askings;
    bool silent; /* when it was last sent */
    unsigned round;
};

/* NULL if it must be asked again, which safe values and writes need not wait for. */
const struct poll *dialog_poll(struct dialog *dialog, const struct point_config *point,
                               const struct script *script, const struct words *words,
                               int64_t since_ns);
void dialog_doubt(struct dialog *dialog, const struct poll *poll);
void dialog_outdate_polls(struct dialog *dialog);
void dialog_free_polls(struct dialog *dialog);

/* liveness.c. `poll` is NULL for a write. */
bool liveness_allows(struct dialog *dialog, struct poll *poll, struct error *error);
void liveness_note(struct dialog *dialog, struct poll *poll, const struct error *error);

/* Under the worker's second between retries, so that each retry gets a new exchange. */
#define DOUBT_NS (700 * NS_PER_MS)
