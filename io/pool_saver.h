// Hands the stored pool to the engine, and stores the changes to it.

#ifndef KADGATE_IO_POOL_SAVER_H_
#define KADGATE_IO_POOL_SAVER_H_

#include <set>

#include "dht/engine.h"
#include "io/store.h"

namespace kadgate::io {

// Saves once more when destroyed.
class PoolSaver {
 public:
  PoolSaver(dht::Engine& engine, Store& store);
  PoolSaver(const PoolSaver&) = delete;
  PoolSaver& operator=(const PoolSaver&) = delete;
  ~PoolSaver();

 private:
  void OnChange(const NodeId& id);
  bool SaveSome();

  dht::Engine& engine_;
  Store& store_;
  std::set<NodeId> changed_;
  dht::Timer timer_;
};

}  // namespace kadgate::io

#endif  // KADGATE_IO_POOL_SAVER_H_
