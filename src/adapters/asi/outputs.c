/* A slave's outputs. Its four bits go out in one exchange, and only its answer confirms them. */
#include "adapters/asi/network.h"

#define SENDINGS_MAX 3

static unsigned slave_of(const struct point_config *point)
{
    return (unsigned)((const struct asi_point_settings *)point->settings)->slave;
}

static uint8_t mask_of(const struct point_config *point)
{
    return (uint8_t)(1U << ((const struct asi_point_settings *)point->settings)->bit);
}

static uint8_t with_bit(uint8_t nibble, const struct drive *drive)
{
    return (uint8_t)(drive->raw >= 0.5 ? nibble | mask_of(drive->point)
                                       : nibble & ~mask_of(drive->point));
}

/* With no exchange to show it. An address that was never switched on is off, slave or no slave. */
static bool is_known_to_have(const struct asi_master *master, const struct point_config *point,
                             bool on)
{
    unsigned slave = slave_of(point);
    bool in_touch = asi_has(master->active | master->resting, slave);
    if (!(master->maybe_on[slave] & mask_of(point)))
        return !on;
    return on && in_touch && (master->outputs[slave] & mask_of(point));
}

static bool refuse(const struct point_config *point, struct error *error)
{
    return fail(error, "%s: slave %u is not exchanging data", point->device, slave_of(point));
}

static bool check_output(void *handle, const struct point_config *point, struct sample *sample,
                         struct error *error)
{
    struct network *network = handle;
    if (!network_ready(network, point->shared, error))
        return false;
    sample->found = (network->master.maybe_on[slave_of(point)] & mask_of(point)) != 0;
    return is_known_to_have(&network->master, point, sample->driven >= 0.5) || refuse(point, error);
}

static bool send_to(struct network *network, unsigned slave, bool insist)
{
    struct asi_master *master = &network->master;
    for (int tries = 0; tries < SENDINGS_MAX && !network->power_dipped; tries++) {
        struct asi_master before = *master;
        bool sent = (insist ? asi_insist_on_outputs : asi_send_outputs)(master, slave);
        if (network_may_believe(network, &before, sent && asi_has(master->active, slave)))
            return sent;
    }
    return false;
}

/*
 * While data exchange is stopped, a safe value goes out with no other change beside it. Otherwise a
 * target stays in the image whatever happens, so that a slave that is away gets it on its return.
 */
static void write_outputs(struct drive *drives, size_t count)
{
    struct network *network = drives[0].handle;
    struct asi_master *master = &network->master;
    unsigned slave = slave_of(drives[0].point);
    if (network_ready(network, drives[0].point->shared, &drives[0].error) && !master->reset_sent)
        network_step(network);

    uint8_t before = master->outputs[slave];
    uint8_t there = 0;
    bool frozen = master->data_exchange_stopped || asi_stays_offline(master);
    bool insist = false;
    for (const struct drive *drive = drives; drive < drives + count; drive++) {
        if (is_known_to_have(master, drive->point, drive->raw >= 0.5))
            there |= mask_of(drive->point);
        else
            insist |= drive->reason == DRIVE_SAFE;
        if (drive->reason == DRIVE_SAFE || !frozen || (there & mask_of(drive->point)))
            master->outputs[slave] = with_bit(master->outputs[slave], drive);
    }
    bool exchanging = asi_has(master->active, slave) && !frozen;
    network_trace(network);
    bool sent = send_to(network, slave, insist);

    uint8_t image = master->outputs[slave];
    for (struct drive *drive = drives; drive < drives + count; drive++) {
        uint8_t mask = mask_of(drive->point);
        bool taken = sent ? with_bit(image, drive) == image
                          : (there & mask) && (!exchanging || drive->raw < 0.5);
        if (!network->interface.line.open)
            error_set(&drive->error, "%s: %s", drive->point->device,
                      network->interface.failure.text);
        else
            drive_end(drive, taken || refuse(drive->point, &drive->error));
        if (drive->outcome == DRIVE_FAILED && drive->reason == DRIVE_REQUEST)
            master->outputs[slave] = (uint8_t)((master->outputs[slave] & ~mask) | (before & mask));
    }
    network_trace(network);
}

const struct driver asi_output_driver = {
    .period_ms = 1000,
    .exclusive = true,
    .unit_range = true,
    .read = check_output,
    .write = write_outputs,
};
