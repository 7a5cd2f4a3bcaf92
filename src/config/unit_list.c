/* The main unit and the `units` list: slave addresses, each with an identity and a map. */
#include <stdio.h>
#include <string.h>

#include "config/loader.h"

#define IDENTITY_KEY(key_name, object)                                                             \
    {                                                                                              \
        .name = (key_name), .offset = (object) * sizeof(const char *), .type = KEY_TEXT, .min = 1, \
        .max = IDENTITY_BYTES_MAX                                                                  \
    }

const struct key identity_keys[] = {
    IDENTITY_KEY("vendor", 0),           IDENTITY_KEY("product_code", 1),
    IDENTITY_KEY("revision", 2),         IDENTITY_KEY("vendor_url", 3),
    IDENTITY_KEY("product_name", 4),     IDENTITY_KEY("model_name", 5),
    IDENTITY_KEY("application_name", 6), {0},
};

static const struct key unit_keys[] = {
    {KEY(struct unit_config, address, KEY_INTEGER), .min = ADDRESS_MIN, .max = ADDRESS_MAX,
     .required = true},
    {KEY(struct unit_config, identity, KEY_GROUP), .members = identity_keys},
    {.name = "registers", .type = KEY_GROUPS},
    {0},
};

static bool check_address_is_free(struct loader *loader, struct section *section, int address)
{
    const struct config *config = loader->config;
    size_t other = config->unit_at[address];
    if (other == MAIN_UNIT && address != config->modbus.address)
        return true;
    return section_fail(
        section, "address", "%d is also the address of the %s at %s; each unit needs its own",
        address, other == MAIN_UNIT ? "`modbus` group" : "unit", config->units[other].origin);
}

static void load_unit(struct loader *loader, struct section *section)
{
    struct config *config = loader->config;
    struct unit_config unit = {.origin = section_origin(section)};
    memcpy(unit.identity, config->modbus.identity, sizeof unit.identity);
    snprintf(section->title, sizeof section->title, "unit");
    bool good = section_refuse_unknown(section, unit_keys, NULL);
    if (!section_read(section, unit_keys, &unit) || !good ||
        !check_address_is_free(loader, section, unit.address))
        return;
    config->unit_at[unit.address] = (uint8_t)config->unit_count;
    config->units[config->unit_count] = unit;
    load_registers(loader, section, &config->units[config->unit_count++]);
}

void load_units(struct loader *loader)
{
    struct config *config = loader->config;
    struct section modbus = section_child(&loader->root, "modbus");
    size_t count = section_item_count(&loader->root, "units");
    config->units = arena_allocate(&config->arena, 1 + count, sizeof *config->units);
    struct unit_config *first = &config->units[config->unit_count++];
    first->origin = section_origin(&modbus);
    memcpy(first->identity, config->modbus.identity, sizeof first->identity);
    load_registers(loader, &loader->root, first);
    for (size_t i = 0; i < count && !loader_has_stopped(loader); i++) {
        struct section section = section_item(&loader->root, "units", i);
        if (section.group)
            load_unit(loader, &section);
    }
    if (loader->root.report->errors > 0)
        return;
    finish_register_tables(loader);
    warn_of_unwritable_outputs(loader);
}
