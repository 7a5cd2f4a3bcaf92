#include "daemon/diagnosis.h"

#include "modbus/describe.h"
#include "modbus/explain.h"
#include "transport/other_framing.h"
#include "util/clock.h"
#include "util/str.h"

/*
 * On a shared line, frames for other slaves are normal. They are reported only after this long
 * without a request for us.
 */
#define NO_REQUEST_NS (30 * NS_PER_S)
#define REFUSAL_SHOWN_NS (600 * NS_PER_S)
#define BAD_FRAMES_IN_A_ROW 3
#define NAMES_SHOWN_MAX 8

static void add(json_t *findings, const char *code, json_t *text)
{
    json_array_append_new(findings, json_pack("{ss so}", "code", code, "text", text));
}

static void diagnose_silence(json_t *findings, const struct config *config,
                             const struct line_settings *line, const struct traffic_counts *counts,
                             int64_t now_ns)
{
    const struct recent *recent = &counts->recent;
    bool never_asked = counts->last_request_ns == 0;
    char addresses[200] = "";
    for (size_t address = 0; address < LENGTH(recent->addresses); address++) {
        if (recent->addresses[address])
            str_append(addresses, sizeof addresses, "%s%zu", addresses[0] ? ", " : "", address);
    }

    if (recent->other_framing)
        add(findings, "other_protocol",
            json_format("%s.", other_protocol_advice(config->serial.protocol)));
    else if (recent->foreign == 0 && recent->bad >= (never_asked ? 1 : BAD_FRAMES_IN_A_ROW))
        add(findings, "only_crc_errors",
            json_format("Only %s errors are coming in. Set the master to %s%d baud, %s; if it has "
                        "that already, swap the A and B wires.",
                        config->serial.protocol == PROTOCOL_ASCII ? "LRC" : "CRC",
                        config->serial.protocol == PROTOCOL_ASCII ? "ASCII, " : "", line->baud,
                        line_framing_name(line)));
    else if (recent->foreign && (never_asked || now_ns - counts->last_request_ns > NO_REQUEST_NS))
        add(findings, "only_other_addresses",
            json_format("The line is good, but its frames are for other addresses (%s). This "
                        "module is address %d%s.",
                        addresses, line->address,
                        config->unit_count > 1 ? ", and those of its `units`" : ""));
    else if (never_asked && !counts->frames[VERDICT_BROADCAST] && !counts->frames[VERDICT_BAD] &&
             !counts->frames[VERDICT_FOREIGN])
        add(findings, "silence",
            json_text("Nothing has come in. If a master is polling, check its port, the A and B "
                      "wires, and that the transceiver's /RE is low."));
}

static void diagnose_addressing_mistake(json_t *findings, const struct config *config, size_t unit,
                                        const struct frame_record *refused, int64_t now_ns)
{
    char request[256] = "";
    char hint[256] = "";
    if (refused->length == 0 || refused->exception != EXCEPTION_ADDRESS ||
        now_ns - refused->time_ns > REFUSAL_SHOWN_NS)
        return;
    size_t length = refused->length - 1 - CRC_BYTES;
    describe_request(refused->bytes + 1, length, request, sizeof request);
    if (explain_addressing_mistake(config, unit, refused->bytes + 1, length, hint, sizeof hint))
        add(findings, "near_miss",
            json_format("\"%s\" was refused %.0f s ago; %s.", request,
                        to_seconds(now_ns - refused->time_ns), hint));
}

json_t *diagnose_line(const struct config *config, const struct line_settings *line,
                      const struct traffic_counts *counts, int64_t now_ns)
{
    json_t *findings = json_array();
    diagnose_silence(findings, config, line, counts, now_ns);
    uint8_t refused_at = counts->last_refused.bytes[0];
    diagnose_addressing_mistake(
        findings, config, refused_at == line->address ? MAIN_UNIT : config->unit_at[refused_at],
        &counts->last_refused, now_ns);
    if (counts->frames[VERDICT_UNEXPECTED_ECHO] && !config->serial.echo)
        add(findings, "own_echo",
            json_text("Our own replies come back to us. Set `echo = true;` under `serial`, or "
                      "wire /RE to DE."));
    return findings;
}

json_t *diagnose_units(const struct image *image, const struct diagnostics *diagnostics)
{
    const struct config *config = image->config;
    json_t *findings = json_array();
    int main_address = image->status.line.address;
    for (const struct unit_config *unit = config->units; unit < config->units + config->unit_count;
         unit++) {
        if (diagnostics[unit->address].listen_only)
            add(findings, "listen_only",
                json_format(
                    "A master has put address %d in listen-only mode. Function 08, sub-function "
                    "01 ends that, and so does a restart.",
                    unit->address == MAIN_UNIT ? main_address : unit->address));
        if (unit->address == main_address)
            add(findings, "hidden_unit",
                json_format("The unit at %s cannot be reached: the main unit has its address, %d, "
                            "from the switch or the bus. Change one of them.",
                            unit->origin, main_address));
    }
    return findings;
}

/* The names of the points that share one problem. */
struct name_list {
    size_t count;
    char names[NAMES_SHOWN_MAX * 80];
};

static void append_name(struct name_list *list, const char *name)
{
    if (list->count++ < NAMES_SHOWN_MAX)
        str_append(list->names, sizeof list->names, "%s\"%s\"", list->names[0] ? ", " : "", name);
}

static void add_name(void *lists, const struct problem *problem)
{
    append_name((struct name_list *)lists + problem->kind, problem->name);
}

static void add_name_list(json_t *findings, const char *code, const char *text,
                          struct name_list *list)
{
    if (list->count > NAMES_SHOWN_MAX)
        str_append(list->names, sizeof list->names, " and %zu more", list->count - NAMES_SHOWN_MAX);
    if (list->count)
        add(findings, code, json_format("%s: %s.", text, list->names));
}

static void diagnose_saved_state(json_t *findings, const struct persist *persist)
{
    struct name_list unknown = {0};
    for (size_t i = 0; i < persist->channel_count; i++) {
        const struct saved_value *saved = &persist->table.values[i];
        if (saved->kind == SAVED_UNKNOWN)
            append_name(&unknown, saved->name);
    }
    if (persist->found == STATE_MENDED)
        add(findings, "state_mended",
            json_text("One copy of the saved state was damaged or missing at the start, and the "
                      "other was used. Nothing was lost, but the disk may be failing."));
    if (persist->found == STATE_LOST)
        add(findings, "state_lost",
            json_text("Neither copy of the saved state could be read at the start; the log says "
                      "why. Any setting that was made over the bus is back at the config's."));
    add_name_list(findings, "values_unknown",
                  "Lost with a damaged or unreadable saved state, and so safe or without a good "
                  "value until written",
                  &unknown);
    if (persist->is_failing)
        add(findings, "not_saved",
            json_text("The disk has not taken the latest saved state. A power cut or a reboot now "
                      "would bring back older values."));
    if (persist_may_hold_refused_write(persist))
        add(findings, "not_unsaved",
            json_text("The saved state may hold a write that was refused, and the disk has not yet "
                      "taken the correction."));
}

json_t *diagnose_outputs(const struct core *core)
{
    json_t *findings = json_array();
    struct name_list lists[PROBLEM_NOT_UNDONE + 1] = {0};
    core_visit_problems(core, add_name, lists);
    add_name_list(findings, "leaving", "Taken out of the config, and not yet known to be safe",
                  &lists[PROBLEM_RELEASING]);
    add_name_list(findings, "left_unsafe",
                  "Taken out of the config, and let go without taking the safe value",
                  &lists[PROBLEM_ABANDONED]);
    if (core->forgotten_outputs)
        add(findings, "left_unsafe",
            json_format("%zu outputs of much earlier configs were let go without taking the safe "
                        "value. Only the log has their names.",
                        core->forgotten_outputs));
    add_name_list(findings, "not_put_back",
                  "A write was refused, but may have acted and has not been put back",
                  &lists[PROBLEM_NOT_UNDONE]);
    diagnose_saved_state(findings, &core->persist);
    if (core->image.status.tripped)
        add(findings, "tripped",
            json_text("The master fell silent, or is not among `watchdog_fed_by`. The outputs were "
                      "sent to their safe values, but for those that hold or have a `control`. "
                      "Each shows \"tripped\" until it is written."));
    return findings;
}
