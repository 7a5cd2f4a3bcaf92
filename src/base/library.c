#include "base/library.h"

#include <dlfcn.h>
#include <string.h>

bool library_load(const struct library *library, void *pointers, struct error *error)
{
    void *handle = dlopen(library->file, RTLD_NOW | RTLD_NODELETE);
    if (!handle)
        return fail(error, "this needs the package %s: `sudo apt install %s` (%s)",
                    library->package, library->package, dlerror());
    for (size_t i = 0; i < library->symbol_count; i++) {
        void *address = dlsym(handle, library->symbols[i]);
        if (!address)
            return fail(error, "%s is too old: it has no %s", library->file, library->symbols[i]);
        memcpy((char *)pointers + i * sizeof address, &address, sizeof address);
    }
    return true;
}
