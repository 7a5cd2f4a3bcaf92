/* The words and signs of an expression. Reading them touches nothing but the text. */
#pragma once

#include "base/error.h"
#include "logic/operations.h"

enum token_kind {
    TOKEN_END,
    TOKEN_NUMBER,
    TOKEN_NAME,
    TOKEN_FUNCTION, /* with its opening bracket */
    TOKEN_OPERATOR,
    TOKEN_PREFIX,
    TOKEN_MARK, /* one of ( ) , ? : */
};

struct token {
    enum token_kind kind;
    size_t at; /* in bytes, with any quotes */
    size_t length;
    double number;
    char name[128];
    bool is_quoted;
    const struct function *function;
    const struct operator_sign *operator_sign;
};

/*
 * Replaces the token, which starts zeroed, with the one after it. Where a value is due, `-` is a
 * prefix. After a failure, `at` is the place of the fault.
 */
bool token_next(const char *text, bool value_is_due, struct token *token, struct error *error);

/* Counts characters, from 1. */
size_t token_column(const char *text, size_t at);
