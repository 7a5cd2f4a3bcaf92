#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <string.h>

#include "base/file.h"
#include "base/log.h"
#include "base/text.h"
#include "cli/command.h"
#include "cli/import/charset.h"
#include "cli/import/draft.h"

static bool parse_choice(const struct invocation *call, const char *flag, const char *const *words,
                         int *index)
{
    const char *given = option(call, flag + strlen("--"));
    *index = UNSET;
    return !given || parse_word(call, flag, given, words, index);
}

static bool parse_type(const struct invocation *call, int *type)
{
    const char *given = option(call, "type");
    *type = TYPE_BIT;
    return (given && text_equal(given, "bit")) || parse_choice(call, "--type", type_names, type);
}

static bool parse_tables(const struct invocation *call, int *tables)
{
    for (const char *at = option(call, "table"); at; at = strchr(at, ',')) {
        char word[32];
        int table;
        at += *at == ',';
        snprintf(word, sizeof word, "%.*s", (int)strcspn(at, ","), at);
        if (!parse_word(call, "--table", word, table_names, &table))
            return false;
        *tables |= TABLE_BIT(table);
    }
    return true;
}

static bool parse_choices(const struct invocation *call, struct choices *choices)
{
    int decimal;
    long address = UNSET;
    if (!parse_choice(call, "--base", KEYS("0", "1", "plc", "plc0", "hex"), &choices->base) ||
        !parse_choice(call, "--order", order_names, &choices->order) ||
        !parse_type(call, &choices->type) ||
        !parse_choice(call, "--scale", KEYS("multiply", "divide", "exponent", "decimals"),
                      &choices->scale) ||
        !parse_choice(call, "--decimal", KEYS("point", "comma"), &decimal) ||
        !parse_tables(call, &choices->tables) ||
        (option(call, "address") && !parse_integer(call, "--address", option(call, "address"),
                                                   ADDRESS_MIN, ADDRESS_MAX, &address)))
        return false;
    choices->decimal = (char)(decimal == UNSET ? 0 : ".,"[decimal]);
    choices->address = (int)address;
    return true;
}

static bool read_sheet(struct draft *draft, const char *path, const char *encoding,
                       struct error *error)
{
    size_t size;
    char *bytes = file_read(AT_FDCWD, text_equal(path, "-") ? "/dev/stdin" : path,
                            (size_t)SHEET_MIB_MAX << 20, &size);
    if (!bytes)
        return errno == EFBIG ? fail(error, "more than %d MiB, which is the limit", SHEET_MIB_MAX)
                              : fail_errno(error, "it cannot be read");
    const char *guessed = NULL;
    char *text = charset_decode(bytes, size, encoding, &guessed, error);
    if (guessed)
        draft_note(draft, 0, "it is not UTF-8, and is read as %s; --encoding names another",
                   guessed);
    bool good = text && sheet_read(&draft->sheet, text, header_merit, error);
    free(text);
    free(bytes);
    return good;
}

static bool convert(struct draft *draft, struct composition *composition, struct error *error)
{
    if (!rows_read(draft, error) || !numbering_settle(draft, error) || !scales_read(draft, error) ||
        !sizing_settle(draft, error) || !placing_settle(draft, error))
        return false;
    wiring_read(draft);
    naming_settle(draft);
    return proof_read(draft, composition, error);
}

static int compare_remarks(const void *a, const void *b)
{
    const struct remark *first = a;
    const struct remark *second = b;
    return first->line != second->line ? (first->line > second->line ? 1 : -1)
                                       : strcmp(first->text, second->text);
}

static void print_remarks(struct draft *draft, const char *path)
{
    if (!draft->remarks)
        return;
    qsort(draft->remarks, draft->remark_count, sizeof *draft->remarks, compare_remarks);
    for (size_t i = 0; i < draft->remark_count; i++) {
        const struct remark *remark = &draft->remarks[i];
        char line[32] = "";
        if (remark->line)
            snprintf(line, sizeof line, " line %u:", remark->line);
        log_line(remark->is_refusal ? LOG_ERR : LOG_NOTICE, "%s:%s %s: %s", path, line,
                 remark->is_refusal ? "cannot be used" : "note", remark->text);
    }
}

static int deliver(const struct invocation *call, const struct draft *draft,
                   const struct composition *composition)
{
    const char *output = option(call, "output");
    if (draft->refusals == draft->count)
        return command_error(call, "no row can be used, so nothing is written");
    if (draft->refusals && !option(call, "partial"))
        return command_error(call,
                             "%zu of %zu rows cannot be used, so nothing is written; mend them, or "
                             "leave them out with --partial",
                             draft->refusals, draft->count);
    if (!output)
        fputs(composition->text, stdout);
    else if (!file_create(output, composition->text, composition->size))
        return command_error(call, "%s: %s", output,
                             errno == EEXIST ? "it exists already, and is left as it is"
                                             : strerror(errno));
    return EXIT_SUCCESS;
}

static int run(const struct invocation *call)
{
    const char *path = call->operands[0];
    struct draft draft = {.stated_base = UNSET, .stated_order = UNSET, .main_address = UNSET};
    if (!parse_choices(call, &draft.choices))
        return EXIT_USAGE;

    struct composition composition = {0};
    struct error error;
    bool good = read_sheet(&draft, path, option(call, "encoding"), &error) &&
                convert(&draft, &composition, &error);
    print_remarks(&draft, path);
    int status = good ? deliver(call, &draft, &composition)
                      : command_error(call, "%s: %s", path, error.text);
    composition_release(&composition);
    draft_release(&draft);
    return status;
}

const struct command import_command = {
    .name = "import",
    .operands = "FILE.csv",
    .operands_min = 1,
    .operands_max = 1,
    .summary = "turn an I/O list or a register table into a config",
    .description = "Turns an I/O list, a vendor's register table or the CSV of `rtuio map` into a\n"
                   "config. Points are simulated where no hardware is named. Where the file is\n"
                   "ambiguous it stops, and names the option that settles it. The limits are\n"
                   "16 MiB, 100,000 rows and 256 columns.",
    .options = {{"output", 'o', "FILE", "write this new file, and not standard output"},
                {"partial", 0, NULL, "leave out the rows that cannot be used"},
                {"address", 'a', "N", "the slave address (default: the sheet's, or 1)"},
                {"base", 0, "BASE", "the numbering: 0, 1, hex, plc (40001) or plc0 (40000)"},
                {"table", 0, "TABLE", "for rows with none: holding, input, coil or discrete"},
                {"type", 't', "TYPE", "for rows with none, such as bit, int16 or float32"},
                {"order", 0, "ORDER", "for wide values with none: ABCD, CDAB, BADC or DCBA"},
                {"scale", 0, "SENSE", "what scales are: multiply, divide, exponent or decimals"},
                {"decimal", 0, "MARK", "point or comma"},
                {"encoding", 0, "NAME", "such as CP1250"}},
    .run = run,
};
