#include "adapters/asi/network.h"

#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

#include "util/clock.h"
#include "util/log.h"
#include "util/str.h"

#define REOPEN_NS (500 * NS_PER_MS)
#define RESET_NS (5 * NS_PER_MS) /* slaves need about 3 ms after a reset */

/*
 * Opens the file that records which outputs may be on, and takes over what it says. A slave that is
 * cut off holds its outputs, and a new process could not otherwise know of them.
 */
static void open_outputs_file(struct network *network)
{
    char path[2 * PATH_MAX];
    int name_at = snprintf(path, sizeof path, "%s/", network->dirs.runtime);
    str_append(path, sizeof path, "asi%s", network->settings->line.port);
    for (char *slash = path + name_at; (slash = strchr(slash, '/'));)
        *slash = '-';
    network->outputs_fd = open(path, O_RDWR | O_CREAT | O_NOFOLLOW | O_CLOEXEC, 0640);
    if (network->outputs_fd >= 0 &&
        read(network->outputs_fd, network->recorded_outputs, ASI_ADDRESSES) > 0)
        memcpy(network->master.maybe_on, network->recorded_outputs, ASI_ADDRESSES);
}

void network_record_outputs(struct network *network)
{
    uint8_t now[ASI_ADDRESSES];
    for (unsigned i = 0; i < ASI_ADDRESSES; i++)
        now[i] = network->master.maybe_on[i] | network->master.outputs[i];
    if (network->outputs_fd >= 0 && memcmp(now, network->recorded_outputs, sizeof now) != 0 &&
        pwrite(network->outputs_fd, now, sizeof now, 0) == sizeof now)
        memcpy(network->recorded_outputs, now, sizeof now);
}

static void load_projection(struct network *network)
{
    struct state state = {0};
    bool usable = state_file_open(&network->saver.file, network->dir, &state);
    struct asi_projection projection =
        usable ? projection_from_state(&state) : asi_empty_projection();
    bool is_lost = state.condition == STATE_LOST;
    state_release(&state);
    if (!usable)
        log_line(LOG_ERR, "%s. No slave is activated", network->saver.file.refusal.text);

    /* A master that has lost its projection must not activate whatever slaves it finds. */
    projection.protected_mode |= !usable || is_lost;
    asi_init(&network->master, &projection, network_transact, network);
    open_outputs_file(network);
    network->loaded = true;
    if (is_lost)
        saver_request(&network->saver, &projection);
}

void network_step(struct network *network)
{
    power_watch(network);
    struct asi_master before = network->master;
    bool resetting = network->master.phase == ASI_OFFLINE && !network->master.reset_sent;
    asi_step(&network->master);
    network->rejected_cycles = network_check_sync(network, &before, before.phase == ASI_DETECTION)
                                   ? 0
                                   : network->rejected_cycles + 1;
    if (network->power_dipped)
        power_watch(network);
    network_record_outputs(network);
    if (resetting)
        clock_sleep_until(clock_now() + RESET_NS);
}

void network_restart(struct network *network)
{
    asi_go_offline(&network->master);
    for (int phase = ASI_OFFLINE; phase < ASI_DATA_EXCHANGE; phase++)
        network_step(network);
}

static void bring_up(struct network *network)
{
    struct asi_interface *interface = &network->interface;
    const struct asi_settings *settings = network->settings;
    asi_go_offline(&network->master);
    if (serial_line_open(&interface->line, &settings->line, &interface->failure)) {
        clock_sleep_until(clock_now() + settings->power_up_ms * NS_PER_MS);
        network_restart(network);
    }
    network->reopen_ns = clock_now() + REOPEN_NS;
}

/*
 * The projection's directory has the device's name, so it moves when a reload renames the device.
 */
static void follow_rename(struct network *network, const char *name)
{
    char dir[PATH_MAX];
    if (str_equal(network->name, name))
        return;
    snprintf(network->name, sizeof network->name, "%s", name);
    snprintf(dir, sizeof dir, "%s/devices/%s", network->dirs.state, name);
    if (network->loaded && rename(network->dir, dir) != 0)
        log_line(LOG_ERR,
                 "%s: its projection cannot be moved to %s, and will be lost at the next start: %s",
                 name, dir, strerror(errno));
    memcpy(network->dir, dir, sizeof dir);
}

bool network_ready(struct network *network, const struct device_config *device, struct error *error)
{
    network->settings = device->settings;
    follow_rename(network, device->name);
    if (!network->loaded)
        load_projection(network);
    if (!network->interface.line.open && clock_now() >= network->reopen_ns)
        bring_up(network);
    return network->interface.line.open ||
           fail(error, "%s: %s", device->name, network->interface.failure.text);
}

bool network_set_projection(struct network *network, const struct asi_projection *projection,
                            struct error *error)
{
    struct saver *saver = &network->saver;
    saver_request(saver, projection);
    while (saver_is_busy(saver)) {
        if (io_is_cancelled(network->io)) {
            saver_request(saver, &network->master.projection);
            network->io->outcome = IO_CANCELLED;
            return false;
        }
        clock_sleep_until(clock_now() + later(network->settings->cycle_ms, 1) * NS_PER_MS);
        if (network->master.phase >= ASI_DATA_EXCHANGE)
            network_step(network);
    }
    if (saver->failure.text[0])
        return fail(error, "%s", saver->failure.text);
    network->master.projection = *projection;
    return true;
}
