/* Has the config's own parser judge the result, and lays what it says at the sheet's rows. */
#include <stdlib.h>
#include <string.h>

#include "base/text.h"
#include "cli/import/draft.h"
#include "config/load.h"

#define NAME "<config>"

/* Few enough that all their errors fit one report. */
#define BATCH_ENTRIES 16

/* The entry that "<config>:12" at `*text` stands for, or NULL. Moves past it. */
static struct sheet_entry *source_at(const struct composition *composition, const char **text)
{
    if (strncmp(*text, NAME ":", strlen(NAME ":")) != 0)
        return NULL;
    char *end;
    size_t line = strtoul(*text + strlen(NAME ":"), &end, 10);
    *text = end;
    return line - 1 < composition->line_count ? composition->sources[line - 1] : NULL;
}

static struct error in_sheet_terms(const struct composition *composition, const char *text)
{
    struct error said = {""};
    for (text += strspn(text, ": "); *text;) {
        const struct sheet_entry *other = source_at(composition, &text);
        if (other)
            text_append(said.text, sizeof said.text, "line %u", other->row->line);
        else if (*text)
            text_append(said.text, sizeof said.text, "%c", *text++);
    }
    return said;
}

static void pass_on_warnings(struct draft *draft, const struct composition *composition,
                             struct warnings warnings)
{
    for (size_t i = 0; i < warnings.count; i++) {
        const char *subject = warnings.items[i].subject;
        const struct sheet_entry *entry = source_at(composition, &subject);
        draft_note(draft, entry ? entry->row->line : 0, "`check` will warn: %s: %s",
                   in_sheet_terms(composition, subject).text,
                   in_sheet_terms(composition, warnings.items[i].text).text);
    }
}

enum verdict {
    VERDICT_GOOD,
    VERDICT_ROWS_REFUSED,
    VERDICT_BAD,
};

static enum verdict judge(struct draft *draft, const struct composition *composition, bool is_whole,
                          struct error *error)
{
    struct report report = {0};
    struct config *config = config_parse(NAME, composition->text, composition->size, &report);
    size_t before = draft->refusals;
    for (size_t i = 0; i < report.line_count; i++) {
        const char *text = report.lines[i];
        struct sheet_entry *entry = source_at(composition, &text);
        if (entry)
            entry_refuse(draft, entry, "%s", in_sheet_terms(composition, text).text);
    }
    enum verdict verdict = config                     ? VERDICT_GOOD
                           : draft->refusals > before ? VERDICT_ROWS_REFUSED
                                                      : VERDICT_BAD;
    if (verdict == VERDICT_BAD)
        error_set(error, "its config would not load: %s", report.lines[0]);
    if (config && is_whole)
        pass_on_warnings(draft, composition, config->warnings);
    config_free(config);
    report_release(&report);
    return verdict;
}

static void judge_in_batches(struct draft *draft)
{
    for (size_t first = 0; first < draft->count; first += BATCH_ENTRIES) {
        size_t end = first + BATCH_ENTRIES < draft->count ? first + BATCH_ENTRIES : draft->count;
        struct composition batch = compose(draft, first, end);
        judge(draft, &batch, false, &(struct error){""});
        composition_release(&batch);
    }
}

bool proof_read(struct draft *draft, struct composition *composition, struct error *error)
{
    for (unsigned round = 0;; round++) {
        *composition = compose(draft, 0, draft->count);
        enum verdict verdict = judge(draft, composition, true, error);
        if (verdict != VERDICT_ROWS_REFUSED)
            return verdict == VERDICT_GOOD;
        composition_release(composition);
        /* A report is short, and the whole would be parsed again for each few dozen errors. */
        if (round == 1)
            judge_in_batches(draft);
    }
}
