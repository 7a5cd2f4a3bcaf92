#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "base/file.h"
#include "base/log.h"
#include "cli/command.h"
#include "config/load.h"
#include "platform/null_modem.h"
#include "service/service.h"

/* conf/rtuio.conf, with waves for the ADC and nothing behind the outputs. */
static const char demo_module[] =
    "modbus = { address = 5; remote_setup = true; };\n"
    "points = (\n"
    "  { name = \"ai0\"; adapter = \"sim\"; min = 0; max = 10; unit = \"V\";\n"
    "    wave = \"sine\"; cycle_ms = 10000; },\n"
    "  { name = \"ai1\"; adapter = \"sim\"; min = 0; max = 10; unit = \"V\";\n"
    "    wave = \"ramp\"; cycle_ms = 20000; },\n"
    "  { name = \"ai2\"; adapter = \"sim\"; min = 4; max = 20; unit = \"mA\";\n"
    "    wave = \"triangle\"; cycle_ms = 15000; },\n"
    "  { name = \"ai3\"; adapter = \"sim\"; min = 4; max = 20; unit = \"mA\";\n"
    "    wave = \"sine\"; cycle_ms = 7000; },\n"
    "  { name = \"ao\"; adapter = \"sim\"; min = 0; max = 10; unit = \"V\";\n"
    "    output = true; count = 2; });\n"
    "registers = (\n"
    "  { holding = 0x00; point = \"ai0\"; span = 1023; },\n"
    "  { holding = 0x01; point = \"ai1\"; span = 1023; },\n"
    "  { holding = 0x02; point = \"ai2\"; span = 1023; },\n"
    "  { holding = 0x03; point = \"ai3\"; span = 1023; },\n"
    "  { holding = 0x10; point = \"ao\"; span = 1023; });\n";

#define DEMO_SERIAL "serial = { device = \"%s\"; baud = 9600; parity = \"none\"; stop_bits = 2; };"

#define MBPOLL "  mbpoll -m rtu -a 5 -b 9600 -P none -s 2 -0"

struct demo {
    const char *port;
    const char *folder;
};

static void print_instructions(void *context)
{
    const struct demo *demo = context;
    const char *port = demo->port;
    printf("A simulated I/O module is on %s: address 5, 9600 baud, 8N2.\n", port);
    printf("Paste these into another terminal. Ctrl-C here ends the demo.\n\n");
    printf("Read the four analog inputs, 0..1023 (without -1 it keeps polling):\n");
    printf(MBPOLL " -1 -r 0 -c 4 %s\n", port);
    printf("Set the first analog output to half scale:\n");
    printf(MBPOLL " -1 -r 16 %s 512\n", port);
    printf("Read both outputs back:\n");
    printf(MBPOLL " -1 -r 16 -c 2 %s\n", port);
    printf("Watch the points, or with `monitor` the frames:\n");
    printf("  RUNTIME_DIRECTORY=%s %s status --watch\n\n", demo->folder, program_invocation_name);
    fflush(stdout);
}

static int serve_on(struct null_modem *cable)
{
    /* A folder of its own, so that the demo never meets the state of a real module. */
    struct demo demo = {.port = cable->ends[END_MASTER].path};
    struct service_options options = {.on_ready = print_instructions, .context = &demo};
    struct folders *folders = &options.folders;
    demo.folder = folders->runtime;
    const char *temporary = getenv("TMPDIR");
    snprintf(folders->state, sizeof folders->state, "%s/rtuio-demo-XXXXXX",
             temporary && temporary[0] ? temporary : P_tmpdir);
    if (!mkdtemp(folders->state)) {
        perror("rtuio demo: cannot make a temporary folder");
        return EXIT_FAILURE;
    }
    memcpy(folders->runtime, folders->state, sizeof folders->runtime);

    struct report report = {0};
    const char *text =
        arena_format(&report.arena, "%s" DEMO_SERIAL, demo_module, cable->ends[END_SLAVE].path);
    struct config *config = config_parse("demo", text, strlen(text), &report);
    report_log(&report);
    report_release(&report);
    int status = config ? service_run(config, &options) : EXIT_FAILURE;
    folder_remove(folders->state);
    return status;
}

static int run(const struct invocation *call)
{
    struct null_modem cable;
    struct error error;
    if (!null_modem_open(&cable, &error)) {
        log_line(LOG_ERR, "rtuio demo: %s", error.text);
        return EXIT_FAILURE;
    }
    int status = serve_on(&cable);
    null_modem_close(&cable);
    return status;
}

const struct command demo_command = {
    .name = "demo",
    .summary = "run a simulated module to try a master against",
    .description =
        "Runs the reference module with moving signals on a pseudo-terminal, and prints\n"
        "mbpoll lines for it. It needs no hardware and no root.",
    .run = run,
};
