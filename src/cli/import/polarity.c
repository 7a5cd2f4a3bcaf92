/* Whether a row's signal is inverted, by its column for that or by a remark on its pin. */
#include <string.h>

#include "cli/import/draft.h"

#define ACTIVE_LOW "\\b(a[ck]tive? ?low|low ?a[ck]tive?)\\b"
#define INVERTED "(inv|invert(ed|ing|iert)?|inverse[de]?|negated|negiert)"

static int polarity_in(const char *remark)
{
    static const struct meaning polarities[] = {
        {"^((not|non|nicht) ?" INVERTED "|a[ck]tive? ?high|high ?a[ck]tive?)$", false},
        {"\\b(no|not|non|nicht|if|unless|or|was|high)\\b", UNSET},
        {ACTIVE_LOW, true},
        {0},
    };
    if (strchr(remark, '?'))
        return UNSET;
    /* Within a sentence, the word may tell what the wiring has done already. */
    if (says(remark, "(^|[,;] ?)" INVERTED "([,;]|$)"))
        return true;
    return meaning_of(fold(remark).text, polarities);
}

static bool may_tell_polarity(const char *remark)
{
    return says(remark, "[!¬~]") ||
           says(fold(remark).text,
                "\\b(" INVERTED "|lo|low|hi|high|a[ck]ti[vf]e?|al|n ?[co]|normally|not|neg(ative)?|"
                "revers[a-z]*|polarit[a-z]*|logic|sink(ing)?|npn|offner|open (drain|collector))\\b|"
                "invers|" ACTIVE_LOW);
}

static void note_unapplied(struct draft *draft, const struct sheet_entry *entry, const char *text)
{
    draft_note(draft, entry->row->line,
               "\"%.60s\" may tell a polarity, and the pin is not inverted; a column Active low "
               "settles it",
               text);
}

static void note_other_cells(struct draft *draft, const struct sheet_entry *entry)
{
    for (size_t i = 0; i < entry->row->count; i++) {
        const char *cell = entry->row->cells[i];
        if (says(fold(cell).text, ACTIVE_LOW "|\\b" INVERTED "\\b") && !says(cell, "\\binv\\b"))
            note_unapplied(draft, entry, cell);
    }
}

bool polarity_inverts_pin(struct draft *draft, struct sheet_entry *entry, const char *remark)
{
    int column = entry_column(entry, ROLE_ACTIVE_LOW);
    int remarked = polarity_in(remark);
    entry_add_comment(draft, entry, remark);
    if (column != UNSET) {
        int stated = vocabulary_yes(entry_cell(entry, ROLE_ACTIVE_LOW));
        if (stated == UNSET)
            entry_refuse_cell(draft, entry, (size_t)column, "is not yes or no");
        else if (remarked != UNSET && remarked != stated)
            entry_refuse_cell(draft, entry, (size_t)column,
                              "is at odds with the remark on the pin");
        return stated == true;
    }
    if (remarked == UNSET && may_tell_polarity(remark))
        note_unapplied(draft, entry, remark);
    else if (remarked == UNSET)
        note_other_cells(draft, entry);
    return remarked == true;
}

void polarity_without_pin(struct draft *draft, struct sheet_entry *entry)
{
    int column = entry_column(entry, ROLE_ACTIVE_LOW);
    const char *cell = entry_cell(entry, ROLE_ACTIVE_LOW);
    if (column == UNSET || vocabulary_yes(cell) == false)
        return;
    if (entry->hardware) {
        entry_refuse_cell(draft, entry, (size_t)column,
                          "applies only to a pin; a raw range that falls turns a reading round");
        return;
    }
    const char *heading = entry->header->columns[column].heading;
    entry_add_comment(draft, entry, arena_format(&draft->arena, "%s: %s", heading, cell));
    draft_note(draft, entry->row->line,
               "a simulated point is not inverted, so %.60s \"%.60s\" becomes a comment", heading,
               cell);
}
