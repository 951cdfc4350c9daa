// Pings a node through the C API, and prints the address at which it sees us.
//
//   ping RECORD

#include <kadgate/c.h>
#include <semaphore.h>
#include <stdio.h>
#include <stdlib.h>

typedef struct {
  sem_t done;
  int status;
} Wait;

static void Check(kadgate_error* error) {
  if (error == NULL) return;
  fprintf(stderr, "%s\n", error->message);
  kadgate_error_free(error);
  exit(2);
}

// Runs on the node's thread.
static void OnPong(void* context, const kadgate_error* error, const kadgate_pong* pong) {
  Wait* wait = context;
  wait->status = error != NULL;
  fprintf(error ? stderr : stdout, "%s\n", error ? error->message : pong->observed);
  sem_post(&wait->done);
}

int main(int argc, char** argv) {
  kadgate_record* peer;
  Check(kadgate_record_parse(argc > 1 ? argv[1] : "", &peer));

  kadgate_options* options = kadgate_options_new();
  kadgate_node* node;
  Check(kadgate_options_set(options, "client_only", "true"));
  Check(kadgate_node_start(options, NULL, &node));
  kadgate_options_free(options);

  Wait wait;
  sem_init(&wait.done, 0, 0);
  kadgate_node_ping(node, peer, OnPong, &wait);
  sem_wait(&wait.done);

  kadgate_node_free(node);
  kadgate_record_free(peer);
  return wait.status;
}
