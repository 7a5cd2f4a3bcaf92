#include "adapters/instrument/settings.h"

#include <limits.h>
#include <string.h>
#include <sys/param.h>

#include "adapters/instrument/template.h"
#include "util/file.h"
#include "util/str.h"

#define ITEMS_MAX 256
#define BYTES_KEY(owner, field) KEY(owner, field, KEY_BYTES), .min = 0, .max = 256

static const struct key memory_keys[] = {
    {KEY_AS("file", struct instrument_settings, memory.file, KEY_TEXT), .min = 1, .max = 1024,
     .required = true},
    {KEY_AS("map", struct instrument_settings, memory.map, KEY_INTEGER), .min = 0, .max = 4},
    {KEY_AS("size", struct instrument_settings, memory_size, KEY_INTEGER), .min = 1, .max = 1 << 20,
     .required = true},
    {0},
};

const struct key instrument_device_keys[] = {
    SERIAL_LINE_KEYS(struct instrument_settings, true),
    {BYTES_KEY(struct instrument_settings, opening)},
    {BYTES_KEY(struct instrument_settings, terminator)},
    {BYTES_KEY(struct instrument_settings, prompt)},
    {BYTES_KEY(struct instrument_settings, cancel)},
    {KEY(struct instrument_settings, errors, KEY_LABELS), .min = 1, .max = 32},
    {KEY(struct instrument_settings, echo, KEY_BOOL)},
    {KEY(struct instrument_settings, retries, KEY_INTEGER), .min = 0, .max = 5},
    {KEY(struct instrument_settings, pause_ms, KEY_INTEGER), .min = 0, .max = 10000},
    {KEY(struct instrument_settings, request_line, KEY_GROUP), .members = signal_keys},
    {.name = "memory", .type = KEY_GROUP, .members = memory_keys},
    {.name = "passwords", .type = KEY_GROUPS, .secret = true},
    {.name = "scripts", .type = KEY_GROUPS},
    {0},
};

const struct instrument_settings instrument_defaults = {
    .line = {.baud = 9600, .parity = PARITY_NONE, .stop_bits = 1, .timeout_ms = 300},
    .opening = "",
    .terminator = "\r\n",
    .prompt = "\n",
    .cancel = "",
    .retries = 1,
};

static const struct key password_keys[] = {
    {KEY(struct password, name, KEY_TEXT), .min = 1, .max = 64, .required = true},
    {KEY(struct password, password, KEY_TEXT), .min = 1, .max = 64, .required = true,
     .secret = true},
    {0},
};

static const struct key script_keys[] = {
    {KEY(struct script, name, KEY_TEXT), .min = 1, .max = 64, .required = true},
    {.name = "steps", .type = KEY_GROUPS, .required = true},
    {0},
};

static const struct key step_keys[] = {
    {BYTES_KEY(struct step, when)},
    {BYTES_KEY(struct step, send)},
    {KEY(struct step, send_password, KEY_TEXT), .min = 1, .max = 64, .secret = true},
    {BYTES_KEY(struct step, expect)},
    {BYTES_KEY(struct step, confirm)},
    {KEY(struct step, echo, KEY_BOOL)},
    {KEY(struct step, copy_memory, KEY_BOOL)},
    {0},
};

const struct script *script_find(const struct instrument_settings *settings, const char *name)
{
    for (size_t i = 0; i < settings->script_count; i++) {
        if (str_equal(settings->scripts[i].name, name))
            return &settings->scripts[i];
    }
    return NULL;
}

static bool read_item(struct section *item, const struct key *keys, void *target)
{
    if (!item->group)
        return false;
    bool known = section_refuse_unknown(item, keys, NULL);
    return section_read(item, keys, target) && known;
}

static bool check_template(struct section *section, const char *key, const char *template)
{
    struct message message;
    struct error error;
    return !template ||
           template_expand(template, &(struct template_args){.command = ""}, &message, &error) ||
           section_fail(section, key, "%s", error.text);
}

static bool load_step(struct section *item, const struct instrument_settings *settings,
                      struct step *step)
{
    *step = (struct step){.echo = settings->echo};
    if (!read_item(item, step_keys, step))
        return false;
    for (size_t i = 0; i < settings->password_count; i++) {
        if (str_equal(settings->passwords[i].name, step->send_password))
            step->password = settings->passwords[i].password;
    }
    if (!step->expect)
        step->expect = step->send || step->send_password ? settings->prompt : "";
    if (step->send_password && !section_has(item, "echo"))
        step->echo = false;

    if (step->send_password && (step->send || !step->password))
        return section_fail(item, "send_password",
                            "must be the name of one of `passwords`, in a step with no `send`");
    if (step->copy_memory && !settings->memory.file)
        return section_fail(item, "copy_memory", "needs `memory` on the device");
    if (step->confirm && (step->send || step->password) && !step->expect[0])
        return section_fail(item, "confirm", "needs a reply, and `expect` is empty");
    if (step->echo && settings->terminator[0] && !settings->cancel[0])
        return section_fail(item, "echo",
                            "needs `cancel` on the device: after a wrong echo, the next command "
                            "would join what is left of this one");
    return check_template(item, "send", step->send);
}

static bool load_script(struct section *item, struct instrument_settings *settings)
{
    struct script script = {0};
    if (!read_item(item, script_keys, &script))
        return false;
    script.step_count = section_item_count(item, "steps");
    if (script_find(settings, script.name))
        return section_fail(item, "name", "is taken by another script; names must differ");
    if (script.step_count == 0)
        return section_fail(item, "steps", "needs at least one step");
    if (script.step_count > ITEMS_MAX)
        return section_fail(item, "steps", "has more than %d items", ITEMS_MAX);

    bool good = true;
    script.steps = arena_allocate(item->arena, script.step_count, sizeof *script.steps);
    for (size_t i = 0; i < script.step_count; i++) {
        struct section step = section_item(item, "steps", i);
        good &= load_step(&step, settings, &script.steps[i]);
    }
    settings->scripts[settings->script_count++] = script;
    return good;
}

static bool check_device(struct section *section, const struct instrument_settings *settings)
{
    if (settings->echo && settings->terminator[0] && !settings->cancel[0])
        return section_fail(section, "echo",
                            "needs `cancel`, the bytes that clear a half-sent command");
    if (settings->terminator[0] && strstr(settings->cancel, settings->terminator))
        return section_fail(section, "cancel",
                            "must not hold the terminator, which would run a half-sent command");
    if (section_item_count(section, "scripts") + section_item_count(section, "passwords") >
        ITEMS_MAX)
        return section_fail(section, "scripts", "with `passwords`, has more than %d items",
                            ITEMS_MAX);
    return signal_check(section, "request_line", &settings->request_line) &&
           check_template(section, "opening", settings->opening) &&
           check_template(section, "cancel", settings->cancel);
}

int script_longest_ms(const struct script *script, const struct instrument_settings *settings)
{
    double replies = 0;
    bool echo = true;
    for (size_t i = 0; i < script->step_count; i++) {
        replies += script->steps[i].expect[0] != '\0';
        echo &= script->steps[i].echo;
    }
    /* With no echo, there may be one more wait, for a duplicate reply. */
    return (int)MIN((replies + !echo) * settings->line.timeout_ms + settings->pause_ms, INT_MAX);
}

/* The longest that a read can block: each try may synchronize, run "start", and run its script
 * twice. */
static int longest_call_ms(const struct instrument_settings *settings)
{
    size_t steps = 0;
    for (size_t i = 0; i < settings->script_count; i++)
        steps = MAX(steps, settings->scripts[i].step_count);
    double try_ms =
        (4.0 * (double)steps + 3) * settings->line.timeout_ms + 3.0 * settings->pause_ms;
    return (int)MIN((settings->retries + 1) * try_ms, INT_MAX);
}

/* A file with a password must be private. All zeros is a factory setting, and no secret. */
static void check_password_file(struct section *item, const char *password)
{
    struct error error;
    if (password[strspn(password, "0")] &&
        !file_check_private(section_file(item, "password"), "rtuio", &error))
        section_hazard(item, "password", "%s", error.text);
}

bool instrument_configure_device(struct section *section, struct device_config *device)
{
    struct instrument_settings *settings = device->settings;
    size_t scripts = section_item_count(section, "scripts");
    device->port = settings->line.port;
    if (!check_device(section, settings))
        return false;

    bool good = true;
    settings->password_count = section_item_count(section, "passwords");
    settings->passwords =
        arena_allocate(section->arena, settings->password_count, sizeof *settings->passwords);
    for (size_t i = 0; i < settings->password_count; i++) {
        struct section item = section_item(section, "passwords", i);
        if (read_item(&item, password_keys, &settings->passwords[i]))
            check_password_file(&item, settings->passwords[i].password);
        else
            good = false;
    }
    if (!good)
        return false;

    settings->scripts = arena_allocate(section->arena, scripts + 1, sizeof *settings->scripts);
    for (size_t i = 0; i < scripts; i++) {
        struct section item = section_item(section, "scripts", i);
        good &= load_script(&item, settings);
    }
    struct step query = {.send = "{command}", .expect = settings->prompt, .echo = settings->echo};
    if (!script_find(settings, "read"))
        settings->scripts[settings->script_count++] =
            (struct script){"read", arena_copy(section->arena, &query, sizeof query), 1};
    device->answer_ms = settings->line.timeout_ms + settings->pause_ms;
    device->call_ms = longest_call_ms(settings);
    return good;
}
