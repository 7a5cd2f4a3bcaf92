/* From an HTTP request to its answer. */
#pragma once

#include <microhttpd.h>

/* libmicrohttpd's two callbacks. `site` is a struct site. */
enum MHD_Result routes_handle(void *site, struct MHD_Connection *connection, const char *path,
                              const char *method, const char *version, const char *piece,
                              size_t *piece_length, void **state);
void routes_finish(void *unused, struct MHD_Connection *connection, void **state,
                   enum MHD_RequestTerminationCode why);
