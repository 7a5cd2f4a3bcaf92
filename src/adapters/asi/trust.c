/*
 * Answers carry no address, so one byte too many gives each slave its neighbour's. Whatever the
 * master has learnt therefore counts only once the line is shown to have been in step.
 */
#include <string.h>

#include "adapters/asi/network.h"

#define NO_ADDRESS ASI_ADDRESSES

static struct asi_witness find_witness(const struct asi_master *master, unsigned other_than)
{
    for (unsigned address = 1; address < ASI_ADDRESSES; address++) {
        unsigned codes = master->codes[address];
        unsigned answer = codes & 0xF0 ? codes >> 4 : codes & 0xF ? codes : codes >> 8;
        if (address != other_than && asi_has(master->detected, address) &&
            !master->failures[address] && (answer & 0xF))
            return (struct asi_witness){asi_proof_request(address, (uint16_t)codes), answer & 0xF};
    }
    return (struct asi_witness){0};
}

static void verify(struct network *network, unsigned other_than)
{
    asi_interface_verify(&network->interface, network->settings,
                         find_witness(&network->master, other_than), network->master.detected);
}

int network_transact(void *context, unsigned request)
{
    struct network *network = context;
    const struct asi_master *master = &network->master;
    unsigned address = request >> 5 & (ASI_ADDRESSES - 1);
    if (power_is_failing(network))
        return ASI_SILENCE;
    int answer =
        asi_interface_transact(&network->interface, network->settings, request, master->detected);

    /* At once: an interface that pairs the wrong bytes sends requests that nobody meant. */
    bool missed = answer == ASI_SILENCE ||
                  (answer < 0 && request == asi_proof_request(address, master->codes[address]));
    if (missed && asi_has(master->active, address) && !master->failures[address])
        verify(network, address);
    return answer;
}

static bool has_learnt(const struct asi_master *before, const struct asi_master *after)
{
    return after->surprised || before->detected != after->detected ||
           before->active != after->active || before->faulty != after->faulty ||
           (after->probe.heard && after->probe.step != before->probe.step) ||
           memcmp(before->codes, after->codes, sizeof after->codes) != 0 ||
           memcmp(before->maybe_on, after->maybe_on, sizeof after->maybe_on) != 0;
}

bool network_may_believe(struct network *network, const struct asi_master *before, bool always)
{
    struct asi_interface *interface = &network->interface;
    struct asi_master *master = &network->master;
    bool dipped = network->power_dipped;
    if (!dipped && !interface->slipped &&
        (always || interface->timed_out || has_learnt(before, master)))
        verify(network, NO_ADDRESS);
    bool believed = !dipped && !interface->slipped;
    if (!believed) {
        /* Outputs that were sent may have arrived. */
        struct asi_master after = *master;
        *master = *before;
        for (unsigned i = 0; i < ASI_ADDRESSES; i++)
            master->maybe_on[i] |= after.maybe_on[i] | after.outputs[i];
    }
    master->surprised = interface->timed_out = interface->slipped = false;
    if (before->active & ~master->active)
        network->news |= NEWS_DOUBT;
    network->expected |= master->active;
    return believed;
}
