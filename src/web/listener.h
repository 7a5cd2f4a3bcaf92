/* The port, with its limits and its TLS. */
#pragma once

#include "web/site.h"

struct listener {
    struct sockaddr_storage address;
    socklen_t address_length;
    char url[128];
    char *certificate; /* NULL for plain HTTP */
    char *key;
    struct MHD_Daemon *server;
};

/* Both return an exit status, and print a failure. The first reads the options. */
int listener_prepare(struct listener *listener, const struct invocation *call);
int listener_start(struct listener *listener, struct site *site);

/* It waits for the requests that are under way. */
void listener_release(struct listener *listener);
