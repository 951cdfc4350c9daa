// The layout of the plug-in ABI, which binaries of every release rely on. Only the last sizeof of a
// struct that grows may change.

#include <cstddef>

#include "kadgate/plugin.h"

// The figures are those of 64-bit Linux.
#ifdef __LP64__

// These never grow.
static_assert(sizeof(kadgate_auth_bytes) == 16 && sizeof(kadgate_auth_sink) == 16);
static_assert(sizeof(kadgate_auth_address) == 20 && offsetof(kadgate_auth_address, family) == 18);
static_assert(sizeof(kadgate_auth_option) == 16);
static_assert(sizeof(kadgate_auth_dns_record) == 40 &&
              offsetof(kadgate_auth_dns_record, weight) == 34);

// Where the last field of each release is, and the present size.
static_assert(offsetof(kadgate_auth_link_info, target) == 72 &&
              sizeof(kadgate_auth_link_info) == 80);
static_assert(offsetof(kadgate_auth_dns_answer, count) == 40 &&
              sizeof(kadgate_auth_dns_answer) == 48);
static_assert(offsetof(kadgate_auth_binding, evidence) == 56 && sizeof(kadgate_auth_binding) == 72);
static_assert(offsetof(kadgate_auth_verdict, detail) == 56 && sizeof(kadgate_auth_verdict) == 280);
static_assert(offsetof(kadgate_auth_notice, rank) == 40 && sizeof(kadgate_auth_notice) == 72);

static_assert(offsetof(kadgate_auth_host, check_only) == 128);
static_assert(offsetof(kadgate_auth_host, service_port) == 136 && sizeof(kadgate_auth_host) == 144);

static_assert(offsetof(kadgate_auth_plugin, command) == 152);
static_assert(offsetof(kadgate_auth_plugin, heed_notices) == 176);
static_assert(offsetof(kadgate_auth_plugin, named_in_notice) == 192 &&
              sizeof(kadgate_auth_plugin) == 200);

#endif
