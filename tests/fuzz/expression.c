/* Any text compiles to an expression that can be evaluated, or is refused with its column. */
#include <assert.h>
#include <math.h>
#include <string.h>

#include "fuzz.h"
#include "logic/expression.h"
#include "util/str.h"

static size_t find(const struct config *config, const char *name)
{
    return name[0] >= 'a' && name[0] <= 'c' && !name[1] ? (size_t)(name[0] - 'a') : NO_POINT;
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    static const struct logic_value values[] = {
        {.value = 2.5, .may_be = {{{0, 4}, 1}}}, {.value = -3}, {.value = NAN}};
    static const struct logic_value with_all_good[] = {{.value = 2.5}, {.value = -3}, {.value = 7}};
    static struct point_config points[] = {{.name = "a"}, {.name = "b"}, {.name = "c"}};
    static const struct config config = {.points = points, .point_count = LENGTH(points)};
    char text[FORMULA_BYTES_MAX + 1] = "";
    memcpy(text, data, size < FORMULA_BYTES_MAX ? size : FORMULA_BYTES_MAX);
    if (!str_is_printable(text))
        return 0;

    struct arena arena = {0};
    struct compiler compiler = {.config = &config, .find = find, .arena = &arena};
    struct expression expression;
    if (expression_compile(&expression, text, &compiler)) {
        char shown[14 * FORMULA_BYTES_MAX] = "";
        struct logic_value result =
            expression_evaluate(&expression, &(struct view){.values = values}, 1);
        double filled = expression_value(&expression, with_all_good);
        assert(!isinf(result.value));
        /* good() and value_or() tell a bad point from every good one. */
        if (isnan(result.value) && !isnan(filled) && !strstr(text, "good") &&
            !strstr(text, "value_or"))
            assert(filled >= result.bounds.low && filled <= result.bounds.high);
        expression_show(&expression, values, shown, sizeof shown);
        assert(str_is_printable(shown) && strlen(shown) >= strlen(text));
    } else {
        assert(strncmp(compiler.error.text, "column ", strlen("column ")) == 0);
    }
    arena_release(&arena);
    return 0;
}
