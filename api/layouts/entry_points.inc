// Every function that is marked KADGATE_LAYOUT, as a program of the layout kLayout calls it. This
// is included once for each earlier layout, whose mangled tags are START_TAG and TAG.
//
// C++ cannot declare a member twice under two tags. So these are free functions, with `this` as
// their first parameter, that are given the member's symbol.

template <typename T>
using Earlier = InLayout<kLayout, T>;

using Started = absl::StatusOr<std::unique_ptr<Node>>;

KADGATE_ENTRY_POINT(Started, StartOnThread(Earlier<NodeOptions> options),
                    "N7kadgate4Node5Start" START_TAG "ENS_11NodeOptionsE") {
  return Node::Start(Convert<NodeOptions>(std::move(options)));
}

KADGATE_ENTRY_POINT(Started, StartOnLoop(Earlier<NodeOptions> options, uv_loop_s* loop),
                    "N7kadgate4Node5Start" START_TAG "ENS_11NodeOptionsEP9uv_loop_s") {
  return Node::Start(Convert<NodeOptions>(std::move(options)), loop);
}

#ifdef TAG

KADGATE_ENTRY_POINT(Earlier<std::vector<AddressStatus>>, GetAddressStatus(const Node& node),
                    "NK7kadgate4Node14address_status" TAG "Ev") {
  return Convert<Earlier<std::vector<AddressStatus>>>(node.address_status());
}

KADGATE_ENTRY_POINT(Earlier<TopicStatus>, GetTopicStatus(const Node& node),
                    "NK7kadgate4Node12topic_status" TAG "Ev") {
  return Convert<Earlier<TopicStatus>>(node.topic_status());
}

KADGATE_ENTRY_POINT(Earlier<GateStatus>, GetGateStatus(const Node& node),
                    "NK7kadgate4Node11gate_status" TAG "Ev") {
  return Convert<Earlier<GateStatus>>(node.gate_status());
}

KADGATE_ENTRY_POINT(absl::Status, SetPool(Node& node, Earlier<PoolOptions> options),
                    "N7kadgate4Node7SetPool" TAG "ENS_11PoolOptionsE") {
  return node.SetPool(Convert<PoolOptions>(std::move(options)));
}

KADGATE_ENTRY_POINT(Operation, Ping(Node& node, const Record& peer, Earlier<Callback<Pong>> done),
                    "N7kadgate4Node4Ping" TAG "ERKNS_6RecordE" CALLBACK("NS_4PongE")) {
  return node.Ping(peer, Convert<Callback<Pong>>(std::move(done)));
}

KADGATE_ENTRY_POINT(Operation,
                    PingEnode(Node& node, const std::string& url, Earlier<Callback<Pong>> done),
                    "N7kadgate4Node9PingEnode" TAG "ERK" STRING CALLBACK("NS_4PongE")) {
  return node.PingEnode(url, Convert<Callback<Pong>>(std::move(done)));
}

KADGATE_ENTRY_POINT(Operation,
                    Talk(Node& node, const Record& peer, const std::string& protocol,
                         ByteView payload, const Earlier<TalkOptions>& options,
                         Callback<Bytes> done),
                    "N7kadgate4Node4Talk" TAG "ERKNS_6RecordERK" STRING BYTE_VIEW
                    "RKNS_11TalkOptionsE" CALLBACK("St6vectorIhSaIhEE")) {
  return node.Talk(peer, protocol, payload, Convert<TalkOptions>(options), std::move(done));
}

KADGATE_ENTRY_POINT(Operation,
                    HandleTalk(Node& node, const std::string& protocol,
                               Earlier<std::function<void(TalkRequest)>> handler),
                    "N7kadgate4Node10HandleTalk" TAG "ERK" STRING
                    "St8functionIFvNS_11TalkRequestEEE") {
  return node.HandleTalk(protocol, Convert<std::function<void(TalkRequest)>>(std::move(handler)));
}

KADGATE_ENTRY_POINT(Operation,
                    Lookup(Node& node, const NodeId& target, const Earlier<LookupOptions>& options,
                           Earlier<Callback<LookupResult>> done),
                    "N7kadgate4Node6Lookup" TAG
                    "ERKNS_6NodeIdERKNS_13LookupOptionsE" CALLBACK("NS_12LookupResultE")) {
  return node.Lookup(target, Convert<LookupOptions>(options),
                     Convert<Callback<LookupResult>>(std::move(done)));
}

KADGATE_ENTRY_POINT(Operation,
                    TraceLookup(Node& node, const NodeId& target,
                                const Earlier<LookupOptions>& options,
                                Earlier<Callback<TracedLookup>> done),
                    "N7kadgate4Node11TraceLookup" TAG
                    "ERKNS_6NodeIdERKNS_13LookupOptionsE" CALLBACK("NS_12TracedLookupE")) {
  return node.TraceLookup(target, Convert<LookupOptions>(options),
                          Convert<Callback<TracedLookup>>(std::move(done)));
}

KADGATE_ENTRY_POINT(Operation,
                    Crawl(Node& node, const Earlier<CrawlOptions>& options,
                          Earlier<Callback<CrawlResult>> done),
                    "N7kadgate4Node5Crawl" TAG
                    "ERKNS_12CrawlOptionsE" CALLBACK("NS_11CrawlResultE")) {
  return node.Crawl(Convert<CrawlOptions>(options),
                    Convert<Callback<CrawlResult>>(std::move(done)));
}

KADGATE_ENTRY_POINT(Earlier<absl::StatusOr<CrawlResult>>, CrawlSoFar(const Node& node),
                    "NK7kadgate4Node10CrawlSoFar" TAG "Ev") {
  return Convert<Earlier<absl::StatusOr<CrawlResult>>>(node.CrawlSoFar());
}

KADGATE_ENTRY_POINT(absl::StatusOr<Operation>,
                    Monitor(Node& node, const Earlier<MonitorOptions>& options,
                            Earlier<MonitorEvents> events),
                    "N7kadgate4Node7Monitor" TAG "ERKNS_14MonitorOptionsENS_13MonitorEventsE") {
  return node.Monitor(Convert<MonitorOptions>(options), Convert<MonitorEvents>(std::move(events)));
}

KADGATE_ENTRY_POINT(Earlier<absl::StatusOr<DnsList>>,
                    ReadDnsList(const std::string& url, const Earlier<DnsListOptions>& options),
                    "N7kadgate7DnsList4Read" TAG "ERK" STRING "RKNS_14DnsListOptionsE") {
  return Convert<Earlier<absl::StatusOr<DnsList>>>(
      DnsList::Read(url, Convert<DnsListOptions>(options)));
}

#endif

#undef START_TAG
#undef TAG
