/* Turns the syntax tree of an expression into its operands and its postfix instructions. */
#include <assert.h>

#include "logic/hazards.h"
#include "logic/parser.h"

static_assert(POSTFIX_OPERANDS_MAX >= (FORMULA_BYTES_MAX + 1) / 2,
              "every second byte of the longest text may be an operand");

static bool is_operand(const struct token *token)
{
    return token->kind == TOKEN_NUMBER || token->kind == TOKEN_NAME;
}

static struct operand operand_of(const struct syntax_node *node, bool is_compared)
{
    const struct token *token = node->token;
    return (struct operand){.point = node->point,
                            .number = node->number,
                            .may_be_bad = token_may_be_bad(token),
                            .is_compared = is_compared,
                            .end = (uint16_t)(token->at + token->length)};
}

static struct instruction instruction_of(const struct syntax_node *node)
{
    const struct token *token = node->token;
    switch (token->kind) {
    case TOKEN_PREFIX:
        return (struct instruction){OPCODE_PREFIX,
                                    .index = (uint8_t)(token->op - prefix_operators)};
    case TOKEN_BINARY:
        return (struct instruction){OPCODE_BINARY,
                                    .index = (uint8_t)(token->op - binary_operators)};
    case TOKEN_FUNCTION:
        return (struct instruction){OPCODE_CALL, .index = (uint8_t)(token->function - functions),
                                    .argument_count = (uint16_t)node->argument_count};
    case TOKEN_QUESTION:
        return (struct instruction){.opcode = OPCODE_SELECT};
    default:
        return (struct instruction){.opcode = OPCODE_PUSH};
    }
}

/* In postfix order a subtree is one stretch of nodes. Returns the first of that stretch. */
static const struct syntax_node *subtree_start(const struct syntax_node *node)
{
    for (int missing = 1;; node--) {
        enum token_kind kind = node->token->kind;
        missing += (kind == TOKEN_QUESTION ? 3
                    : kind == TOKEN_BINARY ? 2
                    : kind == TOKEN_PREFIX ? 1
                                           : node->argument_count) -
                   1;
        if (missing == 0)
            return node;
    }
}

/* Marks the nodes of `side` if the `other` side of a comparison names a point. */
static void mark_compared(const struct syntax_tree *tree, const struct syntax_node *side,
                          const struct syntax_node *other, bool *is_compared)
{
    bool names_point = false;
    for (const struct syntax_node *node = subtree_start(other); node <= other; node++)
        names_point |= node->point != NO_POINT;
    for (const struct syntax_node *node = subtree_start(side); node <= side; node++)
        is_compared[node - tree->nodes] |= names_point;
}

static void emit(const struct syntax_tree *tree, struct arena *arena, struct expression *expression)
{
    struct operand operands[POSTFIX_OPERANDS_MAX];
    struct instruction *instructions =
        arena_allocate(arena, tree->node_count, sizeof *instructions);
    bool is_compared[FORMULA_BYTES_MAX] = {0};
    for (const struct syntax_node *node = tree->nodes; node < tree->nodes + tree->node_count;
         node++) {
        if (node->token->kind == TOKEN_BINARY &&
            node->token->op->precedence == PRECEDENCE_COMPARISON) {
            mark_compared(tree, node->left, node->right, is_compared);
            mark_compared(tree, node->right, node->left, is_compared);
        }
    }
    for (size_t i = 0; i < tree->node_count; i++) {
        instructions[i] = instruction_of(&tree->nodes[i]);
        if (is_operand(tree->nodes[i].token))
            operands[expression->operand_count++] = operand_of(&tree->nodes[i], is_compared[i]);
    }
    expression->operands =
        arena_copy(arena, operands, expression->operand_count * sizeof *operands);
    expression->instructions = instructions;
    expression->instruction_count = tree->node_count;
}

/* || groups from the left, so the ones that join whole terms are down the left side of the tree. */
static void list_or_places(const struct syntax_node *node, struct compiler *compiler)
{
    const struct token *token = node->token;
    if (node->is_bracketed || token->kind != TOKEN_BINARY || token->op->precedence != PRECEDENCE_OR)
        return;
    list_or_places(node->left, compiler);
    compiler->or_offsets[compiler->or_count++] = (uint16_t)token->at;
}

bool expression_compile(struct expression *expression, const char *text, struct compiler *compiler)
{
    *expression = (struct expression){.text = text};
    for (int severity = 0; severity < SEVERITY_COUNT; severity++)
        compiler->hazards[severity].text[0] = '\0';
    compiler->or_count = 0;

    struct syntax_tree tree;
    bool good = syntax_tree_parse(&tree, text, compiler);
    if (good) {
        hazards_find(&tree, compiler);
        list_or_places(&tree.nodes[tree.node_count - 1], compiler);
        emit(&tree, compiler->arena, expression);
    }
    syntax_tree_release(&tree);
    return good;
}
