// The fields that each public struct had in each earlier layout, in their order. A layout has the
// number of the release that began it. Today's new fields are not listed until the layout after.

#ifndef KADGATE_API_LAYOUTS_FIELDS_H_
#define KADGATE_API_LAYOUTS_FIELDS_H_

#include "kadgate/dns_list.h"
#include "kadgate/node.h"

namespace kadgate::api::layouts {

template <int layout, auto... members>
struct Since {};

template <typename... Additions>
struct History {};

// Specialised for each struct that can grow.
template <typename Struct>
struct Released {};

#define KADGATE_FIELDS(Struct, ...)      \
  template <>                            \
  struct Released<Struct> {              \
    using S = Struct;                    \
    using Fields = History<__VA_ARGS__>; \
  }

KADGATE_FIELDS(
    NodeOptions,
    Since<1, &S::listen, &S::default_port, &S::advertise, &S::client_only, &S::data_dir,
          &S::secret_key, &S::key_file, &S::bootnodes, &S::entries, &S::netrestrict,
          &S::protocol_id, &S::request_timeout, &S::limits, &S::gate, &S::topic_scheme, &S::log>,
    Since<2, &S::dns_lists, &S::dns, &S::advertise_name, &S::nat, &S::shared_dir, &S::values,
          &S::discv4, &S::discv4_rate>);
KADGATE_FIELDS(Limits, Since<1, &S::handshakes, &S::requests, &S::include_local, &S::allow>);
KADGATE_FIELDS(DnsOptions, Since<2, &S::resolver, &S::state_file>);
KADGATE_FIELDS(PoolOptions, Since<2, &S::groups_of, &S::wanted_by, &S::fill, &S::capacity>);

KADGATE_FIELDS(Applicant, Since<1, &S::record, &S::endpoint, &S::principals>);
KADGATE_FIELDS(GateOptions, Since<1, &S::specs, &S::policy, &S::callback, &S::is_private,
                                  &S::verdict_lifetime, &S::linked_plugins>);
KADGATE_FIELDS(GateStatus, Since<1, &S::admitted, &S::in_progress, &S::admissions, &S::refusals>);

KADGATE_FIELDS(Pong, Since<1, &S::round_trip, &S::record_seq, &S::observed>);
KADGATE_FIELDS(LookupOptions, Since<1, &S::paths>);
KADGATE_FIELDS(LookupResult, Since<1, &S::closest, &S::requests, &S::timeouts, &S::elapsed>);
KADGATE_FIELDS(
    TracedRequest,
    Since<2, &S::node, &S::sent, &S::challenged, &S::overdue, &S::answered, &S::records>);
KADGATE_FIELDS(TracedLookup, Since<2, &S::result, &S::requests>);
KADGATE_FIELDS(TalkOptions, Since<1, &S::timeout, &S::attempts>);
KADGATE_FIELDS(TalkRequest, Since<1, &S::peer, &S::from, &S::payload, &S::respond>);
KADGATE_FIELDS(TopicStatus, Since<1, &S::ads, &S::topics, &S::advertised, &S::registrations>);
KADGATE_FIELDS(AddressStatus,
               Since<2, &S::ipv6, &S::advertised, &S::source, &S::reachability, &S::summary>);

KADGATE_FIELDS(CrawlOptions, Since<2, &S::rate, &S::neighbours, &S::resume>);
KADGATE_FIELDS(CrawledNode,
               Since<2, &S::record, &S::state, &S::complete, &S::found, &S::checked, &S::round_trip,
                     &S::neighbours, &S::endpoint, &S::entries_sampled, &S::entries_silent>);
KADGATE_FIELDS(
    CrawlResult,
    Since<2, &S::nodes, &S::invalid_records, &S::elapsed, &S::coverage, &S::finished, &S::full>);

KADGATE_FIELDS(WatchedNode,
               Since<2, &S::record, &S::endpoint, &S::live, &S::steady_for, &S::silent_for>);
KADGATE_FIELDS(MonitorOptions, Since<2, &S::interval, &S::rate, &S::resume>);
KADGATE_FIELDS(MonitoredCrawl, Since<2, &S::answered, &S::found, &S::elapsed>);
KADGATE_FIELDS(MonitorEvents, Since<2, &S::on_joined, &S::on_left, &S::on_updated, &S::on_crawl>);

KADGATE_FIELDS(DnsListOptions, Since<2, &S::dns, &S::follow_links, &S::enough, &S::log>);
KADGATE_FIELDS(DnsList, Since<2, &S::records, &S::failures>);

#undef KADGATE_FIELDS

}  // namespace kadgate::api::layouts

#endif  // KADGATE_API_LAYOUTS_FIELDS_H_
