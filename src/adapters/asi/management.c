/* The host's commands. The slaves keep getting their data while one is carried out. */
#include "adapters/asi/master.h"

#define STATUS_ADDRESS_NOT_STORED 1
#define SENDINGS_MAX 3

/* Storing an address takes a slave up to 15 ms, and a cycle can be under 0.2 ms. */
#define STORING_CYCLES_MAX 500

/* Inclusion waits meanwhile, or it could hand a slave on its way through 0 some other address. */
static int manage(struct asi_master *master, unsigned request)
{
    asi_exchange_phase(master);
    master->phase = ASI_MANAGEMENT;
    master->probe = (struct asi_probe){.address = master->probe.address};
    return master->transact(master->context, request);
}

static bool is_there(struct asi_master *master, unsigned address, uint16_t codes)
{
    return manage(master, asi_proof_request(address, codes)) >= 0;
}

/* An echo of 0 may be a lost request, and sending a parameter again does no harm. */
enum asi_result asi_write_parameter(struct asi_master *master, unsigned address, unsigned value)
{
    if (!asi_has(master->active, address))
        return ASI_NO_SUCH_SLAVE;
    int echo = ASI_SILENCE;
    for (int tries = 0; echo < 0 && tries < SENDINGS_MAX; tries++)
        echo = manage(master, ASI_DATA(address, ASI_PARAMETER | value));
    if (echo == ASI_SILENCE ||
        (echo == ASI_ZERO_OR_SILENCE && !is_there(master, address, master->codes[address])))
        return ASI_REFUSED;
    master->parameters[address] = (uint8_t)value;
    return ASI_DONE;
}

enum asi_result asi_reset_slave(struct asi_master *master, unsigned address)
{
    if (master->phase < ASI_DATA_EXCHANGE || !asi_has(master->detected, address))
        return ASI_NO_SUCH_SLAVE;
    if (manage(master, ASI_COMMAND(address, ASI_RESET)) != ASI_ACKNOWLEDGE)
        return ASI_REFUSED;
    asi_remove(master, address);
    return ASI_DONE;
}

static enum asi_result await_storing(struct asi_master *master, unsigned address)
{
    for (int cycle = 0; cycle < STORING_CYCLES_MAX; cycle++) {
        int status = manage(master, ASI_COMMAND(address, ASI_READ_STATUS));
        if (status == ASI_ZERO_OR_SILENCE || (status >= 0 && !(status & STATUS_ADDRESS_NOT_STORED)))
            return ASI_DONE;
    }
    return ASI_ADDRESS_NOT_STORED;
}

/* The lists are a round of inclusion behind, and two slaves on one address cannot be parted. */
static bool is_taken(struct asi_master *master, unsigned address)
{
    return asi_has(master->detected, address) ||
           manage(master, ASI_COMMAND(address, ASI_READ_IO)) >= 0 ||
           manage(master, ASI_COMMAND(address, ASI_READ_ID)) >= 0 ||
           manage(master, ASI_COMMAND(address, ASI_READ_ID1)) >= 0;
}

enum asi_result asi_change_address(struct asi_master *master, unsigned from, unsigned to)
{
    uint16_t codes = master->codes[from];
    if (master->phase < ASI_DATA_EXCHANGE || !asi_has(master->detected, from))
        return ASI_NO_SUCH_SLAVE;
    if (from != 0 && is_taken(master, 0))
        return ASI_ADDRESS_0_TAKEN;
    if (is_taken(master, to))
        return ASI_ADDRESS_TAKEN;

    if (from != 0) {
        manage(master, ASI_COMMAND(from, ASI_DELETE_ADDRESS));
        if (!is_there(master, 0, codes))
            return ASI_DELETE_FAILED;
        asi_remove(master, from);
    }
    if (to == 0)
        return ASI_DONE;
    manage(master, ASI_DATA(0, to));
    if (!is_there(master, to, codes))
        return ASI_ASSIGN_FAILED;
    asi_remove(master, 0);
    return await_storing(master, to);
}
