/* The files of src/web/page, which are part of the program. */
#pragma once

struct asset {
    const char *path;
    const char *type;
    const char *text;
};

/* NULL if there is none at that path. */
const struct asset *asset_at(const char *path);
