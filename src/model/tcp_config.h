/* The `tcp` group. Like the rest of the config, any thread may read it once it is loaded. */
#pragma once

#include <netinet/in.h>

#include "model/keys.h"

/* IPv4 is held as ::ffff:a.b.c.d, so that one comparison serves both. */
struct ip_network {
    struct in6_addr address;
    unsigned bits;
};

enum tcp_framing {
    TCP_FRAMING_MBAP,
    TCP_FRAMING_RTU,
};

extern const char *const tcp_framing_names[];

struct tcp_config {
    const char *fingerprint; /* NULL if the config has no such group */
    const char *listen;
    int port;
    int framing;
    bool read_only;
    struct texts allow;
    struct ip_network *networks; /* one for each of `allow` */
    int max_clients;
    int idle_timeout_s;
};

extern const struct key tcp_keys[];

void tcp_config_complete(struct section *section, struct tcp_config *tcp);

/* With no `allow`, only this machine itself. */
bool tcp_config_allows(const struct tcp_config *tcp, const struct in6_addr *client);

struct in6_addr address_from_ipv4(struct in_addr address);
