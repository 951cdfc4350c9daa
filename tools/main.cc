#include "tools/commands.h"

int main(int argc, char** argv) {
  return kadgate::tools::Command::Main(argc, argv, KADGATE_VERSION, kadgate::tools::AddCommands);
}
