/* The phases, the lists and the flags. */
#include "adapters/asi/master.h"

#include <string.h>

#define FAILED_CYCLES_MAX 3
#define ASKINGS_MAX 4
#define STATUS_PERIPHERAL_FAULT 2

enum probe_step {
    STEP_IO,
    STEP_ID,
    STEP_ID1,
    STEP_ID2,
    STEP_PARAMETER,
    STEP_DATA,
    STEP_ASSIGN,
    STEP_DONE,
};

enum recheck_step {
    RECHECK_STATUS,
    RECHECK_IO,
    RECHECK_ID,
    RECHECK_PARAMETER,
    RECHECK_PASSED,
    RECHECK_FAILED,
};

static void set(uint32_t *list, unsigned address, bool member)
{
    *list = (*list & ~(1U << address)) | (uint32_t)member << address;
}

static int transact(struct asi_master *master, unsigned request)
{
    return master->transact(master->context, request);
}

struct asi_projection asi_empty_projection(void)
{
    struct asi_projection projection = {0};
    memset(projection.codes, 0xFF, sizeof projection.codes);
    memset(projection.parameters, 0xF, sizeof projection.parameters);
    return projection;
}

void asi_init(struct asi_master *master, const struct asi_projection *projection,
              asi_transact *transact_on_bus, void *context)
{
    *master = (struct asi_master){
        .transact = transact_on_bus, .context = context, .projection = *projection};
    memcpy(master->parameters, projection->parameters, sizeof master->parameters);
    asi_go_offline(master);
}

void asi_remove(struct asi_master *master, unsigned address)
{
    set(&master->detected, address, false);
    set(&master->active, address, false);
    set(&master->faulty, address, false);
    set(&master->suspect, address, false);
    master->inputs[address] = master->failures[address] = 0;
    master->codes[address] = ASI_NO_CODES;
}

void asi_go_offline(struct asi_master *master)
{
    for (unsigned address = 0; address < ASI_ADDRESSES; address++)
        asi_remove(master, address);
    master->phase = ASI_OFFLINE;
    master->reset_sent = false;
    master->probe = (struct asi_probe){0};
}

void asi_order_offline(struct asi_master *master)
{
    master->resting |= master->active;
    memset(master->outputs, 0, sizeof master->outputs);
    asi_go_offline(master);
}

static uint32_t mismatched(const struct asi_master *master)
{
    uint32_t list = 0;
    for (unsigned address = 1; address < ASI_ADDRESSES; address++)
        set(&list, address, master->codes[address] != master->projection.codes[address]);
    return master->detected & ~1U & (list | ~master->projection.projected);
}

unsigned asi_flags(const struct asi_master *master)
{
    const struct asi_projection *projection = &master->projection;
    uint32_t projected = projection->projected;
    bool normal = master->phase >= ASI_DATA_EXCHANGE;
    bool matching = mismatched(master) == 0;
    bool assign = normal && projection->protected_mode && !projection->auto_address_blocked &&
                  matching && __builtin_popcount(master->detected) <= __builtin_popcount(projected);
    bool complete =
        normal && matching && master->detected == projected && master->active == projected;
    bool one_missing = __builtin_popcount(projected & ~master->detected) == 1;
    return (complete ? ASI_CONFIG_OK : 0U) | (master->detected & 1 ? ASI_SLAVE_0_PRESENT : 0U) |
           (assign ? ASI_AUTO_ADDRESS_ASSIGN : 0U) |
           (assign && one_missing ? ASI_AUTO_ADDRESS_AVAILABLE : 0U) |
           (projection->protected_mode ? 0U : ASI_CONFIGURATION_ACTIVE) |
           (normal ? ASI_NORMAL_OPERATION : 0U) |
           (master->power == ASI_POWER_FAILED ? ASI_POWER_FAULT : 0U) |
           (master->phase == ASI_OFFLINE ? ASI_OFFLINE_READY : 0U) |
           (master->data_exchange_stopped ? ASI_DATA_EXCHANGE_STOPPED : 0U) |
           (master->held_offline ? ASI_HELD_OFFLINE : 0U) |
           (projection->auto_address_blocked ? ASI_AUTO_ADDRESS_BLOCKED : 0U) |
           (master->faulty ? 0U : ASI_PERIPHERY_OK);
}

/* A request to which a slave with these codes cannot answer 0. */
unsigned asi_proof_request(unsigned address, uint16_t codes)
{
    return ASI_COMMAND(address, codes & 0xF0  ? ASI_READ_IO
                                : codes & 0xF ? ASI_READ_ID
                                              : ASI_READ_ID1);
}

/* The nibble or ASI_SILENCE. A doubtful 0 counts if the slave then shows that it is there. */
static int ask(struct asi_master *master, unsigned address, unsigned request)
{
    int answer = transact(master, request);
    set(&master->doubtful, address, answer == ASI_ZERO_OR_SILENCE);
    if (answer != ASI_ZERO_OR_SILENCE)
        return answer;
    return transact(master, asi_proof_request(address, master->codes[address])) > 0 ? 0
                                                                                    : ASI_SILENCE;
}

/*
 * One request to an active slave. One that has been reset or swapped between two cycles ignores
 * data, which can look like the answer 0 for ever; so a doubtful one is identified and activated
 * anew.
 */
static enum recheck_step recheck(struct asi_master *master, unsigned address,
                                 enum recheck_step step)
{
    if (step == RECHECK_STATUS) {
        /* On older slaves, that bit is a parity error. */
        int status = transact(master, ASI_COMMAND(address, ASI_READ_STATUS));
        if (status != ASI_SILENCE && asi_has(master->extended, address))
            set(&master->faulty, address, status > 0 && (status & STATUS_PERIPHERAL_FAULT));
        return asi_has(master->doubtful, address) ? RECHECK_IO : RECHECK_PASSED;
    }
    if (step == RECHECK_PARAMETER) {
        transact(master, ASI_DATA(address, ASI_PARAMETER | master->parameters[address]));
        set(&master->suspect, address, false);
        return RECHECK_PASSED;
    }

    int answer =
        transact(master, ASI_COMMAND(address, step == RECHECK_IO ? ASI_READ_IO : ASI_READ_ID));
    int expected = master->codes[address] >> (step == RECHECK_IO ? 4 : 0) & 0xF;
    if (answer == expected || (answer == ASI_ZERO_OR_SILENCE && expected == 0))
        return (enum recheck_step)(step + 1);
    if (asi_has(master->suspect, address))
        asi_remove(master, address);
    else
        set(&master->suspect, address, true);
    return RECHECK_FAILED;
}

static bool activate_anew(struct asi_master *master, unsigned address)
{
    enum recheck_step step = RECHECK_IO;
    while (step < RECHECK_PASSED)
        step = recheck(master, address, step);
    return step == RECHECK_PASSED;
}

/* One parity bit lets much damage through, so a change counts once it has been heard twice. */
static int ask_until_agreed(struct asi_master *master, unsigned address, unsigned request)
{
    int heard = master->inputs[address];
    int answer = ask(master, address, request);
    if (answer == ASI_SILENCE)
        answer = ask(master, address, request);
    for (int askings = 1; answer >= 0 && answer != heard && askings < ASKINGS_MAX; askings++) {
        master->surprised = true;
        heard = answer;
        answer = ask(master, address, request);
    }
    return answer;
}

static bool send_data(struct asi_master *master, unsigned address)
{
    unsigned request = ASI_DATA(address, ~master->outputs[address] & 0xFU);
    int answer = ask_until_agreed(master, address, request);
    /* The silence of a slave that has been reset looks like a fall to 0. */
    if (answer == 0 && master->inputs[address] != 0 && asi_has(master->doubtful, address))
        answer = activate_anew(master, address) ? ask_until_agreed(master, address, request)
                                                : ASI_SILENCE;
    if (answer >= 0) {
        master->inputs[address] = (uint8_t)answer;
        master->maybe_on[address] = 0;
    }
    master->maybe_on[address] |= master->outputs[address];
    return answer >= 0;
}

static bool exchange_data(struct asi_master *master, unsigned address)
{
    if (master->data_exchange_stopped)
        return ask(master, address, ASI_COMMAND(address, ASI_READ_ID)) >= 0;
    return send_data(master, address);
}

bool asi_send_outputs(struct asi_master *master, unsigned address)
{
    if (!asi_has(master->active, address) || master->data_exchange_stopped ||
        !exchange_data(master, address))
        return false;
    return !asi_has(master->doubtful, address) ||
           (activate_anew(master, address) && exchange_data(master, address));
}

bool asi_insist_on_outputs(struct asi_master *master, unsigned address)
{
    bool stopped = master->data_exchange_stopped;
    master->data_exchange_stopped = false;
    bool sent = asi_send_outputs(master, address);
    master->data_exchange_stopped = stopped;
    if (sent || asi_has(master->active, address))
        return sent;

    /* After a reset, a slave ignores data until it has had a parameter. No stranger gets one. */
    if (master->phase == ASI_OFFLINE && asi_has(master->resting, address))
        transact(master, ASI_DATA(address, ASI_PARAMETER | master->parameters[address]));
    sent = send_data(master, address) &&
           (!asi_has(master->doubtful, address) || send_data(master, address));
    master->inputs[address] = 0;
    return sent;
}

void asi_exchange_phase(struct asi_master *master)
{
    master->phase = ASI_DATA_EXCHANGE;
    for (unsigned address = 1; address < ASI_ADDRESSES; address++) {
        if (!asi_has(master->active, address))
            continue;
        if (exchange_data(master, address))
            master->failures[address] = 0;
        else if (++master->failures[address] == FAILED_CYCLES_MAX)
            asi_remove(master, address);
    }
}

static bool is_eligible(const struct asi_master *master, unsigned address)
{
    return address != 0 && asi_has(master->detected, address) &&
           !(master->projection.protected_mode && asi_has(mismatched(master), address));
}

/* The address that the slave at 0 is the replacement for, or 0. */
static unsigned address_to_assign(const struct asi_master *master)
{
    uint32_t missing = master->projection.projected & ~master->detected;
    if (!(asi_flags(master) & ASI_AUTO_ADDRESS_AVAILABLE) || !(master->detected & 1))
        return 0;
    unsigned address = (unsigned)__builtin_ctz(missing);
    return master->codes[0] == master->projection.codes[address] ? address : 0;
}

static enum probe_step read_code(struct asi_master *master, struct asi_probe *probe)
{
    static const unsigned shifts[] = {4, 0, 8, 12};
    int answer = transact(master, ASI_COMMAND(probe->address, ASI_READ_IO + probe->step));
    bool optional = probe->step >= STEP_ID1;
    probe->heard |= answer >= 0;
    probe->extended |= optional && answer >= 0;
    if ((answer == ASI_SILENCE && !optional) || (probe->step == STEP_ID1 && !probe->heard)) {
        asi_remove(master, probe->address);
        return STEP_DONE;
    }
    /* Older slaves have no ID1 and ID2, and those count as F. */
    unsigned nibble = answer >= 0 ? (unsigned)answer : optional ? 0xF : 0;
    probe->codes |= (uint16_t)(nibble << shifts[probe->step]);
    if (probe->step < STEP_ID2)
        return (enum probe_step)(probe->step + 1);

    set(&master->detected, probe->address, true);
    set(&master->extended, probe->address, probe->extended);
    master->codes[probe->address] = probe->codes;
    return probe->address == 0 ? STEP_ASSIGN : STEP_PARAMETER;
}

/* One request of those that take a slave from unknown to active. */
static enum probe_step advance(struct asi_master *master, struct asi_probe *probe)
{
    unsigned address = probe->address;
    if (probe->step <= STEP_ID2)
        return read_code(master, probe);
    if (probe->step == STEP_ASSIGN) {
        unsigned wanted = address_to_assign(master);
        if (wanted && transact(master, ASI_DATA(0, wanted)) == ASI_ACKNOWLEDGE)
            asi_remove(master, 0);
        return STEP_DONE;
    }
    if (!is_eligible(master, address))
        return STEP_DONE;

    bool parameter = probe->step == STEP_PARAMETER;
    if (parameter ? ask(master, address,
                        ASI_DATA(address, ASI_PARAMETER | master->parameters[address])) < 0
                  : !exchange_data(master, address)) {
        asi_remove(master, address);
        return STEP_DONE;
    }
    set(&master->active, address, !parameter);
    return parameter ? STEP_DATA : STEP_DONE;
}

static void inclusion_phase(struct asi_master *master)
{
    struct asi_probe *probe = &master->probe;
    unsigned address = probe->address;
    master->phase = ASI_INCLUSION;
    if (asi_has(master->active, address)) {
        probe->recheck_step = (int)recheck(master, address, (enum recheck_step)probe->recheck_step);
        if (probe->recheck_step >= RECHECK_PASSED)
            probe->step = STEP_DONE;
    } else {
        probe->step = (int)advance(master, probe);
    }
    if (probe->step == STEP_DONE)
        *probe = (struct asi_probe){.address = (address + 1) % ASI_ADDRESSES};
}

static void probe_all(struct asi_master *master, enum probe_step first, enum probe_step last)
{
    for (unsigned address = 0; address < ASI_ADDRESSES; address++) {
        struct asi_probe probe = {.address = address, .step = (int)first};
        while (probe.step <= (int)last)
            probe.step = (int)advance(master, &probe);
    }
}

/* Nobody answers a broadcast, so only those that were in touch a moment ago count as off. */
static void reset_slaves(struct asi_master *master)
{
    transact(master, ASI_BROADCAST_RESET);
    master->reset_sent = true;
    for (unsigned address = 1; address < ASI_ADDRESSES; address++) {
        if (asi_has(master->resting, address))
            master->maybe_on[address] = 0;
    }
}

void asi_step(struct asi_master *master)
{
    switch (master->phase) {
    case ASI_OFFLINE:
        if (!master->reset_sent)
            reset_slaves(master);
        master->phase = asi_stays_offline(master) ? ASI_OFFLINE : ASI_DETECTION;
        master->resting = asi_stays_offline(master) ? master->resting : 0;
        break;
    case ASI_DETECTION:
        probe_all(master, STEP_IO, STEP_ID2);
        master->phase = master->detected ? ASI_ACTIVATION : ASI_DETECTION;
        break;
    case ASI_ACTIVATION:
        probe_all(master, STEP_PARAMETER, STEP_DATA);
        master->phase = ASI_DATA_EXCHANGE;
        break;
    default:
        asi_exchange_phase(master);
        inclusion_phase(master);
    }
}
