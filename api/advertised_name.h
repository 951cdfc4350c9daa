// NodeOptions::advertise_name at work.

#ifndef KADGATE_API_ADVERTISED_NAME_H_
#define KADGATE_API_ADVERTISED_NAME_H_

#include "dht/engine.h"
#include "io/resolver.h"

namespace kadgate::api {

// To be destroyed before the engine.
class AdvertisedName {
 public:
  // Null if there is no name.
  static absl::StatusOr<std::unique_ptr<AdvertisedName>> Follow(const NodeOptions& options,
                                                                uv_loop_s* loop,
                                                                dht::Engine& engine);

  // Resolves it now, unless that is under way.
  void Hurry() {
    if (pending_ == 0) timer_.Start({});
  }

 private:
  struct Family {
    Endpoint endpoint;  // The family and the port; the IP too, once `known`.
    bool known = false;
    absl::StatusOr<std::vector<Bytes>> answer = std::vector<Bytes>();
  };

  AdvertisedName(uv_loop_s* loop, dht::Engine& engine)
      : loop_(loop), engine_(engine), timer_(engine.env().scheduler, [this] { Ask(); }) {}

  void Ask();
  void OnAnswers();
  void Fail(const std::string& cause);

  uv_loop_s* loop_;
  dht::Engine& engine_;
  std::string name_;
  std::string server_;
  std::vector<Family> families_;
  std::unique_ptr<io::Resolver> resolver_;
  size_t pending_ = 0;
  bool failing_ = false;
  dht::Timer timer_;
};

}  // namespace kadgate::api

#endif  // KADGATE_API_ADVERTISED_NAME_H_
