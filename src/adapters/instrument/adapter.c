/* The points of the adapter "dialog": what each reads from an instrument, and writes to it. */
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "adapters/instrument/instrument.h"
#include "adapters/text/pick.h"
#include "platform/permission.h"
#include "util/clock.h"
#include "util/str.h"

struct settings {
    const char *device;
    const char *read;
    const char *read_script;
    struct pick pick;
    struct memory_field field;

    const char *write;
    const char *write_script;
    struct pairs actions;
    bool armed;
    bool output;
    int address;
    struct pairs allowed;
    double step;
};

static const struct key keys[] = {
    {KEY(struct settings, device, KEY_TEXT), .min = 1, .max = 64, .required = true},
    {KEY(struct settings, read, KEY_TEXT), .min = 0, .max = 128},
    {KEY(struct settings, read_script, KEY_TEXT), .min = 1, .max = 64},
    PICK_KEYS(struct settings),
    MEMORY_FIELD_KEYS(struct settings),
    {KEY(struct settings, write, KEY_TEXT), .min = 0, .max = 128},
    {KEY(struct settings, write_script, KEY_TEXT), .min = 1, .max = 64},
    {KEY(struct settings, actions, KEY_PAIRS)},
    {KEY(struct settings, armed, KEY_BOOL)},
    {KEY(struct settings, output, KEY_BOOL)},
    {KEY(struct settings, address, KEY_INTEGER), .min = 0, .max = 1 << 30},
    {KEY(struct settings, allowed, KEY_PAIRS)},
    {KEY(struct settings, step, KEY_NUMBER), .min = 1e-9, .max = 1e9},
    {0},
};

static bool script_uses(const struct script *script, const char *placeholder)
{
    for (size_t i = 0; i < script->step_count; i++) {
        if (script->steps[i].send && strstr(script->steps[i].send, placeholder))
            return true;
    }
    return false;
}

/* The address in a read command: 0 unless its script sends it. */
static int read_address_of(const struct settings *settings, const struct script *script)
{
    return script_uses(script, "{address") ? settings->address : 0;
}

static void send_read_command(void *handle, struct read_request *request)
{
    const struct point_config *point = request->samples[request->due].point;
    const struct settings *settings = point->settings;
    const struct instrument_settings *device = point->device_config->settings;
    const struct script *script = script_find(device, settings->read_script);
    struct template_args args = {.command = settings->read,
                                 .address = read_address_of(settings, script)};
    struct poll_result result;
    if (!poll_send(handle, device, script, &args, &result))
        return;
    for (size_t i = 0; i < request->count; i++)
        sample_read(request, &request->samples[i], &result);
    free(result.redacted);
}

static bool read_point(void *handle, const struct point_config *point, struct sample *sample,
                       struct error *error)
{
    const struct settings *settings = point->settings;
    const struct poll_result *result = handle;
    if (!result->good)
        return fail(error, "%s: %s", point->device, result->error.text);
    if (settings->field.offset != UNSET) {
        sample->raw = memory_field_get(&settings->field, result->memory + settings->field.offset);
        return true;
    }
    if (pick_value(&settings->pick, result->text, result->redacted, &sample->raw, error))
        return true;
    error_prefix(error, "%s: in the reply to \"%s\"", point->device, settings->read);
    if (settings->read[0] && strncmp(result->text, settings->read, strlen(settings->read)) == 0)
        str_append(error->text, sizeof error->text, "; it seems to echo, which `echo` allows for");
    return false;
}

/* A point with no read command is good unless the instrument is known to be dead. */
static bool check_alive(void *handle, const struct point_config *point, struct sample *sample,
                        struct error *error)
{
    const struct instrument *instrument = handle;
    return instrument->liveness != LIVENESS_DEAD || instrument->poll_count == 0 ||
           fail(error, "%s: %s", point->device, instrument->dead_cause.text);
}

static double round_to_step(const struct settings *settings, double raw)
{
    return isnan(settings->step) ? raw : round(raw / settings->step) * settings->step;
}

/* Reads an output back. A failure, as after a power cut, makes the core write it again. */
static bool check_output(void *handle, const struct point_config *point, struct sample *sample,
                         struct error *error)
{
    const struct settings *settings = point->settings;
    double wanted = round_to_step(settings, sample->driven);
    double tolerance = isnan(settings->step) ? fabs(wanted) * 1e-3 : settings->step / 2;
    if (!read_point(handle, point, sample, error))
        return false;
    sample->found = sample->raw;
    return fabs(sample->raw - wanted) <= tolerance ||
           fail(error, "%s has %g, and not the value that was written", point->device, sample->raw);
}

/*
 * Chooses the script that uses up a late reply before a write: any read that has been answered. A
 * safe value must not wait for a read and may be sent twice, so it is its own probe.
 */
static void choose_probe(const struct instrument *instrument, struct run *run,
                         const struct script *script, struct template_args *args)
{
    *args = *run->args;
    run->probe_args = args;
    run->probe = run->io->reason == IO_FOR_SAFETY ? script : NULL;
    for (size_t i = 0; !run->probe && run->settings->retries && i < instrument->poll_count; i++) {
        const struct poll *poll = &instrument->polls[i];
        if (poll->history.count && !poll->silent) {
            *args = (struct template_args){.command = poll->command, .address = poll->address};
            run->probe = &run->settings->scripts[poll->script];
        }
    }
}

static bool send_value(struct io_request *io)
{
    struct instrument *instrument = io->handle;
    const struct point_config *point = io->point;
    struct error *error = &io->error;
    double raw = io->raw;
    const struct settings *settings = point->settings;
    const struct instrument_settings *device = point->device_config->settings;
    struct template_args args = {settings->write, settings->address, round_to_step(settings, raw),
                                 ""};
    if (settings->actions.count)
        args.command = pick_word_for(&settings->actions, raw);
    if (!args.command)
        return true; /* 0 to a point that has no action for it */

    const char *word = pick_word_for(&settings->pick.words, raw);
    if (word)
        snprintf(args.value_text, sizeof args.value_text, "%s", word);
    else
        snprintf(args.value_text, sizeof args.value_text, "%.10g", args.value + 0.0);
    char *mark = word ? NULL : strchr(args.value_text, '.');
    if (mark && settings->pick.decimal)
        *mark = *settings->pick.decimal;

    /* A write is never retried: with no confirmation, the instrument may still have acted. */
    const struct script *script = script_find(device, settings->write_script);
    struct run run = {&instrument->session, device, &args, io, .error = error};
    struct template_args probe_args;
    choose_probe(instrument, &run, script, &probe_args);
    bool good = session_run(&run, script);
    if (io->outcome != IO_CANCELLED)
        liveness_update(instrument, NULL, error);
    if (!good)
        error_prefix(error, "%s", point->device);
    return good;
}

static void write_point(struct io_request *io, size_t count)
{
    if (send_value(io))
        io->outcome = IO_DONE;
}

static bool accepts(const struct point_config *point, double raw)
{
    const struct settings *settings = point->settings;
    if (settings->actions.count)
        return raw == 0 || pick_word_for(&settings->actions, raw);
    if (pick_word_for(&settings->pick.words, raw))
        return true;

    /* A float32 carries a decimal step only to about a millionth. */
    double slack = fabs(raw) * 1e-6;
    bool allowed = settings->allowed.count == 0;
    for (size_t i = 0; i < settings->allowed.count; i++)
        allowed |= raw >= settings->allowed.items[i].x - slack &&
                   raw <= settings->allowed.items[i].y + slack;
    return allowed &&
           (point->kind == POINT_OUTPUT || fabs(round_to_step(settings, raw) - raw) <= slack);
}

static void legend(const struct point_config *point, char *text, size_t size)
{
    const struct settings *settings = point->settings;
    for (size_t i = 0; i < settings->actions.count; i++)
        str_append(text, size, "%s%.10g sends %s", i ? ", " : "", settings->actions.items[i].x,
                   settings->actions.items[i].word);
}

static const struct driver value_driver = {.period_ms = 1000,
                                           .read_exchange = send_read_command,
                                           .read = read_point,
                                           .write = write_point,
                                           .accepts = accepts,
                                           .legend = legend};
static const struct driver action_driver = {
    .read = check_alive, .write = write_point, .accepts = accepts, .legend = legend};
static const struct driver output_driver = {.period_ms = 1000,
                                            .read_exchange = send_read_command,
                                            .read = check_output,
                                            .write = write_point,
                                            .accepts = accepts};

static bool check_reading(struct section *section, struct settings *settings,
                          const struct instrument_settings *device, unsigned index)
{
    const struct script *script = script_find(device, settings->read_script);
    bool copies = false;
    if (!script)
        return section_fail(section, "read_script", "the device has no script \"%s\"",
                            settings->read_script);
    if (script_uses(script, "{value"))
        return section_fail(section, "read_script", "\"%s\" sends a value, so it cannot be a read",
                            script->name);
    if (settings->field.offset == UNSET)
        return section_forbid(section, KEYS("type", "bit", "endian"), "needs `offset`");

    for (size_t i = 0; i < script->step_count; i++)
        copies |= script->steps[i].copy_memory && !script->steps[i].when;
    if (!copies)
        return section_fail(section, "offset", "needs a read script with a `copy_memory` step");
    return memory_field_configure(section, &settings->field, index) &&
           ((size_t)settings->field.offset + memory_field_size(&settings->field) <=
                (size_t)device->memory_size ||
            section_fail(section, "offset", "%d is beyond the device's memory of %d bytes",
                         settings->field.offset, device->memory_size));
}

static void describe_exchange(struct point_config *point, struct arena *arena)
{
    const struct settings *settings = point->settings;
    const struct instrument_settings *device = point->device_config->settings;
    const struct script *script = script_find(device, settings->read_script);
    point->exchange = arena_format(arena, "%td %d %s", script - device->scripts,
                                   read_address_of(settings, script), settings->read);
    point->exchange_ms = script_longest_ms(script, device);
}

static bool check_writing(struct section *section, const struct settings *settings,
                          const struct instrument_settings *device)
{
    const struct script *script = script_find(device, settings->write_script);
    bool answered = false;
    for (size_t i = 0; script && i < script->step_count; i++) {
        const struct step *step = &script->steps[i];
        answered = step->expect[0] || (answered && !step->send && !step->password);
    }
    if (!script)
        return section_fail(section, "write_script", "the device has no script \"%s\"",
                            settings->write_script);
    if (!answered)
        return section_fail(section, "write_script",
                            "\"%s\" must end by waiting for a reply, which confirms the write",
                            script->name);
    if (settings->write && !script_uses(script, "{value"))
        section_hazard(section, "write",
                       "the script \"%s\" has no {value}, so a write is confirmed though the "
                       "instrument never hears the value. Send \"{command} {value}\"",
                       script->name);
    for (size_t i = 0; i < settings->actions.count; i++) {
        if (!settings->actions.items[i].word)
            return section_fail(section, "actions",
                                "pair %zu must be a number, then a command in quotes", i + 1);
    }
    for (size_t i = 0; i < settings->allowed.count; i++) {
        if (!(settings->allowed.items[i].x <= settings->allowed.items[i].y))
            return section_fail(section, "allowed", "pair %zu must be a lowest, then a highest",
                                i + 1);
    }
    return true;
}

static bool configure(struct section *section, struct point_config *point, unsigned index)
{
    struct settings *settings = point->settings;
    const struct instrument_settings *device = point->device_config->settings;
    bool acts = settings->actions.count > 0;
    if (settings->field.offset != UNSET && !settings->read)
        settings->read = "";
    if (acts &&
        !section_forbid(section,
                        KEYS("write", "output", "allowed", "step", "raw_min", "raw_max", "curve"),
                        "cannot stand beside `actions`"))
        return false;
    if (!acts && !settings->read)
        return section_fail(section, "read",
                            "is missing; it must be the command that reads the value");
    if (settings->output && !settings->write)
        return section_fail(section, "output", "needs `write`, the command that sets the value");
    if (index > 0 && !settings->pick.item && settings->field.offset == UNSET &&
        !section_has(section, "address"))
        return section_fail(section, "count", "needs `item`, `offset` or `address` to go on from");

    bool writes = acts || settings->write;
    settings->address += (int)index;
    point->kind = settings->output              ? POINT_OUTPUT
                  : !writes || !settings->armed ? POINT_INPUT
                  : acts                        ? POINT_COMMAND
                                                : POINT_SETTING;
    point->driver = settings->output ? &output_driver
                    : settings->read ? &value_driver
                                     : &action_driver;
    point->channel = arena_format(section->arena, "%s of %s", point->name, point->device);
    if ((settings->output &&
         !section_forbid(section, KEYS("armed"), "does not apply to an output")) ||
        !pick_configure(section, point, &settings->pick, index) ||
        (settings->read && !check_reading(section, settings, device, index)))
        return false;
    if (acts || settings->step >= 1 || (settings->pick.words.count && isnan(settings->step)))
        point->resolution = RESOLUTION_INTEGER;
    if (settings->field.offset != UNSET)
        memory_field_describe(&settings->field, section, point);
    if (settings->read)
        describe_exchange(point, section->arena);
    return !writes || check_writing(section, settings, device);
}

/* Prints in hex what a script sends, with the value left out. */
static void print_messages(FILE *file, const struct script *script, const char *command,
                           int address)
{
    bool has_value = false;
    for (size_t i = 0; script && i < script->step_count; i++) {
        const char *send = script->steps[i].send;
        struct message message;
        struct error unused;
        struct template_args args = {command, address, 0, "{value}"};
        /* After the value, only a step that names the point can tell it from others. */
        if (!send || (has_value && !strstr(send, "{address") && !strstr(send, "{command")) ||
            !template_expand(send, &args, &message, &unused))
            continue;
        has_value |=
            strstr(send, "{value") || (strstr(send, "{command") && strstr(command, "{value"));
        for (size_t at = 0; at < message.length; at++)
            fprintf(file, "%02X", (uint8_t)message.bytes[at]);
        fputc(' ', file);
    }
}

/* An output's hardware is identified by all that is sent up to its value, and not by its name. */
static void locate(const struct point_config *point, struct hardware_id *id, struct arena *arena)
{
    const struct settings *settings = point->settings;
    const struct instrument_settings *device = point->device_config->settings;
    char *messages;
    size_t size;
    FILE *file = xcheck(open_memstream(&messages, &size));
    if (point->kind == POINT_OUTPUT) {
        const struct signal_settings *request = &device->request_line;
        fprintf(file, "%s %s ", device->opening,
                request->file       ? request->file
                : request->pin.line ? request->pin.line
                                    : "");
        print_messages(file, script_find(device, "start"), "", 0);
        print_messages(file, script_find(device, settings->write_script), settings->write,
                       settings->address);
    }
    fclose(file);
    id->hardware = arena_format(arena, "%s%s", messages, id->device);
    free(messages);
}

static void *create(const struct device_config *device, struct device_dirs dirs)
{
    return xcalloc(1, sizeof(struct instrument));
}

static void destroy(void *handle)
{
    struct instrument *instrument = handle;
    polls_free(instrument);
    session_close(&instrument->session);
    free(instrument);
}

static unsigned *status_flags_of(void *handle)
{
    return &((struct instrument *)handle)->status_flags;
}

static bool inspect(const struct device_config *device, struct error *finding)
{
    const struct instrument_settings *settings = device->settings;
    return signal_inspect(&settings->request_line, true, finding) &&
           (!settings->memory.file ||
            permission_check_file(settings->memory.file, false, finding)) &&
           serial_line_inspect(&settings->line, finding);
}

static const struct device_driver device_driver = {
    .keys = instrument_device_keys,
    .defaults = &instrument_defaults,
    .settings_size = sizeof(struct instrument_settings),
    .configure = instrument_configure_device,
    .create = create,
    .destroy = destroy,
    .status_flags = status_flags_of,
    .inspect = inspect,
};

const struct adapter dialog_adapter = {
    .name = "dialog",
    .keys = keys,
    .defaults = &(const struct settings){.read_script = "read",
                                         .write_script = "write",
                                         .field = NO_MEMORY_FIELD,
                                         .armed = true,
                                         .step = NAN},
    .settings_size = sizeof(struct settings),
    .configure = configure,
    .locate = locate,
    .device = &device_driver,
};
