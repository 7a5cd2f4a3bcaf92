/* Gives each row a point with a name of its own. In a map of ours, one name is one point. */
#include <math.h>
#include <search.h>
#include <string.h>

#include "cli/import/draft.h"

#define NAME_BYTES_MAX 64

static int compare_names(const void *a, const void *b)
{
    return strcmp(((const struct sheet_entry *)a)->name, ((const struct sheet_entry *)b)->name);
}

static struct sheet_entry *claim(void **names, struct sheet_entry *entry)
{
    return *(struct sheet_entry **)must(tsearch(entry, names, compare_names));
}

static const char *cut_to_fit(struct draft *draft, const char *name, const char *suffix)
{
    size_t length = strnlen(name, NAME_BYTES_MAX - strlen(suffix));
    while (length && (((unsigned char)name[length] & 0xC0) == 0x80 || name[length - 1] == ' '))
        length--;
    return arena_format(&draft->arena, "%.*s%s", (int)length, name, suffix);
}

static const char *place_of(struct draft *draft, const struct sheet_entry *entry)
{
    struct arena *arena = &draft->arena;
    return arena_format(arena, "%s%s_%ld%s",
                        entry->slave != UNSET ? arena_format(arena, "slave%d_", entry->slave) : "",
                        table_names[entry->table], entry->address,
                        entry->traits.bits ? arena_format(arena, "_%d", entry->traits.bit) : "");
}

static void name_apart(struct draft *draft, void **names, struct sheet_entry *entry)
{
    const char *given = entry->name[0] ? entry->name : place_of(draft, entry);
    entry->name = cut_to_fit(draft, given, "");
    if (strlen(given) > NAME_BYTES_MAX)
        entry_add_comment(draft, entry, given);
    const struct sheet_entry *holder = claim(names, entry);
    entry->owner = entry;
    if (holder == entry)
        return;
    entry->name =
        cut_to_fit(draft, given, arena_format(&draft->arena, " %s", place_of(draft, entry)));
    claim(names, entry);
    draft_note(draft, entry->row->line, "line %u has the same name, so this point is \"%s\"",
               holder->row->line, entry->name);
}

/* Each register shows only some of what there is to know about its point. */
static void join(struct sheet_entry *owner, struct sheet_entry *entry)
{
    entry->owner = owner;
    owner->is_output |= entry->is_output;
    owner->unit = owner->unit[0] ? owner->unit : entry->unit;
    owner->legend = owner->legend ? owner->legend : entry->legend;
    if (isnan(owner->min)) {
        owner->min = entry->min;
        owner->max = entry->max;
    }
}

void naming_settle(struct draft *draft)
{
    void *names = NULL;
    struct sheet_entry *entry;
    EACH_USED_ENTRY(entry, draft) {
        if (entry->is_reserved || entry->text || entry->constant)
            entry_add_comment(draft, entry, entry->name);
        else if (entry->header->is_own_map)
            join(claim(&names, entry), entry);
        else
            name_apart(draft, &names, entry);
    }
    tree_forget(names);
}
