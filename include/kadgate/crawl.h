// What Node::Crawl takes and gives. Later releases add fields, so set them by name.

#ifndef KADGATE_CRAWL_H_
#define KADGATE_CRAWL_H_

#include "kadgate/options.h"

namespace kadgate {

struct CrawlOptions {
  // Packets a second, from 2 up. 0 stands for 500, and 20,000 to loopback.
  int rate = 0;

  bool neighbours = false;  // Whether to keep the IDs in each node's table.

  // Nodes that an earlier crawl found, to be asked in this order after the bootnodes. Peers wrote
  // these records, so a private address among public ones is not dialled.
  std::vector<Record> resume;
};

enum class CrawlState : uint8_t {
  kPending,  // To be asked, or asked again.
  kAnswered,
  kSilent,
  kRefused,     // By our gate.
  kUndialable,  // It has no address that we may use.
};

struct CrawledNode {
  Record record;  // The one that the node gave, or else the newest that others did.
  CrawlState state = CrawlState::kPending;
  bool complete = false;  // Its whole table has been read.

  // Since the crawl began: when the node was first heard of, and when it got its state.
  Duration found{};
  Duration checked{};

  Duration round_trip{};  // The shortest, or 0.
  std::vector<NodeId> neighbours;

  Endpoint endpoint;  // Where it was asked.

  // Up to 48 entries of its table that have been checked, and how many of those were silent.
  int entries_sampled = 0;
  int entries_silent = 0;
};

struct CrawlResult {
  std::vector<CrawledNode> nodes;  // In the order of their finding.
  size_t invalid_records = 0;
  Duration elapsed{};

  // An estimate, from 0 to 1, of the share of the network's dialable nodes that were checked.
  double coverage = 0;

  bool finished = false;  // No node is left to ask.
  bool full = false;      // It has met two million records, and takes no more.
};

}  // namespace kadgate

#endif  // KADGATE_CRAWL_H_
