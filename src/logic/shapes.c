#include "logic/shapes.h"

#include <muParserDLL.h>
#include <search.h>
#include <stdio.h>
#include <string.h>

#include "base/library.h"

/* clang-format off */
#define EACH_CALL(X)                                                                               \
    X(mupCreate) X(mupRelease) X(mupClearFun) X(mupClearConst) X(mupDefineVar) X(mupDefineOprt)    \
    X(mupDefineFun1) X(mupDefineMultFun) X(mupSetExpr) X(mupEval) X(mupError) X(mupGetErrorMsg)
/* clang-format on */

#define SLOT_FORMAT "v%zu"
#define OPERATOR_FORMAT "{%c}"

static struct {
    EACH_CALL(LIBRARY_POINTER)
} mu;

static bool load(struct error *error)
{
    static const char *const symbols[] = {EACH_CALL(LIBRARY_SYMBOL)};
    static const struct library library = {"libmuparser.so.2", "libmuparser2v5", symbols,
                                           LENGTH(symbols)};
    static bool loaded;
    return loaded || (loaded = library_load(&library, &mu, error));
}

#define ADD(draft, ...)                                                                            \
    ((draft)->length += (size_t)snprintf((draft)->text + (draft)->length,                          \
                                         sizeof(draft)->text - (draft)->length, __VA_ARGS__))

void draft_add_slot(struct draft *draft)
{
    ADD(draft, SLOT_FORMAT " ", draft->slots++);
}

/* A prefix goes as an operator with nothing to its left: the library's own cannot be stacked. */
void draft_add_operator(struct draft *draft, const struct operator_sign *operator_sign)
{
    int index = (int)(operator_sign - operator_signs);
    ADD(draft, "%s" OPERATOR_FORMAT " ", operator_sign->precedence == PRECEDENCE_PREFIX ? "0 " : "",
        'a' + index);
    draft->operators |= UINT64_C(1) << index;
}

void draft_add_function(struct draft *draft, const struct function *function)
{
    ADD(draft, "%s( ", function->name);
    draft->functions |= UINT64_C(1) << (function - functions);
}

void draft_add_mark(struct draft *draft, char mark)
{
    ADD(draft, "%c ", mark);
}

static void define_what_is_used(const struct shape *shape, const struct draft *draft)
{
    char name[32];
    mu.mupClearFun(shape->parser);
    mu.mupClearConst(shape->parser);
    for (size_t i = 0; i < draft->slots; i++) {
        snprintf(name, sizeof name, SLOT_FORMAT, i);
        mu.mupDefineVar(shape->parser, name, &shape->slots[i]);
    }
    for (int i = 0; operator_signs[i].sign; i++) {
        int precedence = operator_signs[i].precedence;
        snprintf(name, sizeof name, OPERATOR_FORMAT, 'a' + i);
        if (draft->operators >> i & 1)
            mu.mupDefineOprt(shape->parser, name, operator_signs[i].apply, precedence,
                             precedence == PRECEDENCE_PREFIX ? muOPRT_ASCT_RIGHT : muOPRT_ASCT_LEFT,
                             false);
    }
    for (int i = 0; functions[i].name; i++) {
        if (!(draft->functions >> i & 1))
            continue;
        if (functions[i].one)
            mu.mupDefineFun1(shape->parser, functions[i].name, functions[i].one, false);
        else
            mu.mupDefineMultFun(shape->parser, functions[i].name, functions[i].several, false);
    }
}

static int compare_shapes(const void *a, const void *b)
{
    return strcmp(((const struct shape *)a)->text, ((const struct shape *)b)->text);
}

struct shape *shape_of(const struct draft *draft, void **known, struct arena *arena,
                       struct error *error)
{
    struct shape **found = tfind(&(struct shape){.text = draft->text}, known, compare_shapes);
    if (found)
        return *found;
    if (!load(error))
        return NULL;

    struct shape *shape = arena_allocate(arena, 1, sizeof *shape);
    shape->text = arena_format(arena, "%s", draft->text);
    shape->slots = arena_allocate(arena, draft->slots, sizeof *shape->slots);
    shape->parser = must(mu.mupCreate(muBASETYPE_FLOAT));
    arena_adopt(arena, shape->parser, mu.mupRelease);
    define_what_is_used(shape, draft);

    /* Version 2.3.3 compares an operator's whole length, even where less of the text is left. */
    char padded[sizeof draft->text + 4];
    snprintf(padded, sizeof padded, "%s    ", draft->text);
    mu.mupSetExpr(shape->parser, padded);
    mu.mupEval(shape->parser); /* the first one compiles */
    if (mu.mupError(shape->parser)) {
        error_set(error, "libmuparser cannot take it: %s", mu.mupGetErrorMsg(shape->parser));
        return NULL;
    }
    must(tsearch(shape, known, compare_shapes));
    return shape;
}

double shape_evaluate(const struct shape *shape)
{
    return mu.mupEval(shape->parser);
}
