/* A row of the CSV that `rtuio map` writes, which leaves nothing open. */
#include "cli/import/own_map.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "base/text.h"
#include "cli/import/draft.h"
#include "cli/import/figures.h"

#define NUMBER "(-?[0-9]+\\.?[0-9]*e[-+][0-9]+|-?[0-9]+\\.[0-9]+|-?[0-9]+)"

static void read_link(struct draft *draft, const char *poll)
{
    struct parts parts;
    if (dissect(poll, "^modpoll -m (rtu|ascii) -a ([0-9]{1,3}) ", &parts))
        draft->main_address = (int)strtol(parts.at[2], NULL, 10);
    if (dissect(poll, " -b ([0-9]{1,8})( -d ([78]))? -p (none|even|odd) -s ([12]) ", &parts))
        draft->link = arena_format(
            &draft->arena,
            "serial = { device = \"/dev/ttyUSB0\"; baud = %s; parity = \"%s\"; stop_bits = %s;%s "
            "};",
            parts.at[1], parts.at[4], parts.at[5],
            parts.at[3][0]
                ? arena_format(&draft->arena, " protocol = \"ascii\"; data_bits = %s;", parts.at[3])
                : "");
    if (dissect(poll, "^modpoll -m (tcp|enc) -p ([0-9]{1,5})", &parts))
        draft->link = arena_format(&draft->arena, "tcp = { port = %s;%s };", parts.at[2],
                                   text_equal(parts.at[1], "enc") ? " framing = \"rtu\";" : "");
}

static bool read_type(struct sheet_entry *entry, const char *cell)
{
    struct traits *traits = &entry->traits;
    if (!vocabulary_type(cell, traits))
        return false;
    entry->type =
        traits->bits == 1 ? TYPE_BIT : vocabulary_value_type(traits->family, traits->words);
    entry->words = traits->words ? traits->words : 1;
    return true;
}

static bool read_fixed(struct draft *draft, struct sheet_entry *entry, const char *cell)
{
    struct parts parts;
    size_t length = strlen(cell);
    size_t opening = strlen("always \"");
    if (entry->traits.family != FAMILY_TEXT) {
        if (!dissect(cell, "^always " NUMBER "( \\(0x[0-9a-f]+\\))?$", &parts))
            return false;
        entry->constant = arena_format(&draft->arena, "%s", parts.at[1]);
        return true;
    }
    if (length <= opening || strncmp(cell, "always \"", opening) != 0 || cell[length - 1] != '"')
        return false;
    entry->text = arena_format(&draft->arena, "%.*s", (int)(length - opening - 1), cell + opening);
    return true;
}

static bool has_legend_mark(const char *cell)
{
    return strncmp(cell, LEGEND_MARK, strlen(LEGEND_MARK)) == 0;
}

bool own_map_needs_legend_mark(const char *legend)
{
    return has_legend_mark(legend) || is_blank(legend) ||
           says(legend, "^(value x|always) |^[-0-9.,]+(e[-+][0-9]+)?(\\.\\..*)?$");
}

static bool read_scaling(struct draft *draft, struct sheet_entry *entry, const char *cell)
{
    struct parts parts;
    if (!entry->name[0])
        return read_fixed(draft, entry, cell);
    if (is_blank(cell) || entry->field == FIELD_STATUS)
        return true;
    if (dissect(cell, "^value x " NUMBER "( ([-+]) " NUMBER ")?$", &parts)) {
        entry->factor = strtod(parts.at[1], NULL);
        entry->offset = strtod(parts.at[4], NULL) * (parts.at[3][0] == '-' ? -1 : 1);
    } else if (dissect(cell, "^" NUMBER "\\.\\." NUMBER " = " NUMBER "\\.\\." NUMBER "$", &parts)) {
        entry->offset = strtod(parts.at[1], NULL);
        entry->span = figure_tidy(strtod(parts.at[2], NULL) - entry->offset);
        entry->min = strtod(parts.at[3], NULL);
        entry->max = strtod(parts.at[4], NULL);
    } else if (has_legend_mark(cell)) {
        entry->legend = cell + strlen(LEGEND_MARK);
    } else if (!own_map_needs_legend_mark(cell)) {
        entry->legend = cell;
    } else {
        return false;
    }
    return true;
}

static bool read_place(struct sheet_entry *entry)
{
    const char *slave = entry_cell(entry, ROLE_SLAVE);
    double address;
    entry->slave = says(slave, "^[0-9]{1,3}$") ? (int)strtol(slave, NULL, 10) : UNSET;
    entry->table = word_index(table_names, entry_cell(entry, ROLE_TABLE));
    if (figure_read(entry_cell(entry, ROLE_ADDRESS), 0, &address) != FIGURE_READ || address < 0 ||
        address > UINT16_MAX || address != floor(address))
        return false;
    entry->address = (long)address;
    if (entry->slave == UNSET ? slave[0] && !says(slave, "^main$")
                              : entry->slave < ADDRESS_MIN || entry->slave > ADDRESS_MAX)
        return false;
    return entry->table != UNSET;
}

void own_map_read(struct draft *draft, struct sheet_entry *entry)
{
    const int *first = entry->header->first;
    if (!draft->link)
        read_link(draft, entry_cell(entry, ROLE_POLL));
    /* Here "-" and "none" are names and units like any other. */
    entry->name = sheet_exact_cell(entry->row, (size_t)first[ROLE_NAME]);
    entry->unit = sheet_exact_cell(entry->row, (size_t)first[ROLE_UNIT]);
    entry->field = word_index(field_names, entry_cell(entry, ROLE_FIELD));
    entry->is_output = entry->field == FIELD_VALUE && says(entry_cell(entry, ROLE_ACCESS), "w");
    if (!read_place(entry))
        entry_refuse(draft, entry,
                     "it needs a table, an address up to 65535, and any slave's "
                     "address from 1 to 247");
    else if (entry->field == UNSET)
        entry_refuse_cell(draft, entry, (size_t)first[ROLE_FIELD], "is not a known field");
    else if (!read_type(entry, entry_cell(entry, ROLE_TYPE)))
        entry_refuse_cell(draft, entry, (size_t)first[ROLE_TYPE], "is not a known type");
    else if (!read_scaling(draft, entry, sheet_exact_cell(entry->row, (size_t)first[ROLE_SCALE])))
        entry_refuse_cell(draft, entry, (size_t)first[ROLE_SCALE],
                          "is not as `rtuio map` writes it");
}
