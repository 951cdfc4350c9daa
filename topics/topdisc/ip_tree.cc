#include "topics/topdisc/ip_tree.h"

namespace kadgate::topics::topdisc {
namespace {

size_t BitAt(ByteView address, size_t level) { return address[level / 8] >> (7 - level % 8) & 1; }

}  // namespace

void IpTree::Add(const IpAddress& ip) {
  const ByteView address = ip.bytes();
  Vertex* vertex = &roots_[ip.is_v4()];
  ++vertex->count;
  for (size_t level = 0; level < 8 * address.size(); ++level) {
    std::unique_ptr<Vertex>& child = vertex->children[BitAt(address, level)];
    if (!child) child = std::make_unique<Vertex>();
    vertex = child.get();
    ++vertex->count;
  }
}

void IpTree::Remove(const IpAddress& ip) {
  const ByteView address = ip.bytes();
  Vertex* vertex = &roots_[ip.is_v4()];
  --vertex->count;
  for (size_t level = 0; vertex != nullptr && level < 8 * address.size(); ++level) {
    std::unique_ptr<Vertex>& child = vertex->children[BitAt(address, level)];
    if (--child->count == 0) child.reset();
    vertex = child.get();
  }
}

IpTree::Match IpTree::Find(const IpAddress& ip, size_t own) {
  const ByteView address = ip.bytes();
  const size_t levels = 8 * address.size();
  Vertex* vertex = &roots_[ip.is_v4()];
  auto balanced = static_cast<double>(vertex->count - own);
  int crowded = 0;
  for (size_t level = 0; level < levels; ++level) {
    Vertex* child = vertex->children[BitAt(address, level)].get();
    if (child == nullptr || child->count == own) break;
    vertex = child;
    balanced /= 2;
    crowded += static_cast<double>(vertex->count - own) > balanced;
  }
  return {crowded / static_cast<double>(levels), &vertex->bound};
}

}  // namespace kadgate::topics::topdisc
