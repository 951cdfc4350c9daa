// Two nodes on the program's own libuv loop. One serves a TALK protocol to its friend alone.

#include <kadgate/node.h>
#include <uv.h>

#include <iostream>

int main() {
  uv_loop_t* loop = uv_default_loop();
  kadgate::NodeOptions options;
  options.listen = {kadgate::Endpoint::Parse("127.0.0.1:0").value()};
  auto client = kadgate::Node::Start(options, loop).value();

  options.gate.is_private = true;
  options.gate.callback = [id = client->record().id()](const kadgate::Applicant& peer,
                                                       const auto& answer) {
    answer(peer.record.id() == id);
  };
  auto server = kadgate::Node::Start(options, loop).value();
  server->HandleTalk("reverse", [](const kadgate::TalkRequest& request) {
    request.respond(kadgate::Bytes(request.payload.rbegin(), request.payload.rend()));
  });

  const kadgate::Bytes word = {'s', 't', 'r', 'a', 'w'};
  client->Talk(server->record(), "reverse", word, {}, [&](absl::StatusOr<kadgate::Bytes> answer) {
    std::cout << std::string(answer.value().begin(), answer.value().end()) << '\n';
    client.reset();  // With both nodes gone, the loop ends.
    server.reset();
  });

  uv_run(loop, UV_RUN_DEFAULT);
  return uv_loop_close(loop);
}
