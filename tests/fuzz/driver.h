// What each fuzz target defines, and the layout of inputs that they share.

#ifndef KADGATE_TESTS_FUZZ_DRIVER_H_
#define KADGATE_TESTS_FUZZ_DRIVER_H_

#include "base/bytes.h"

namespace kadgate::fuzz {

// An input is one byte that picks what to exercise, and then the data.
void Run(uint8_t mode, ByteView data);

// Valid inputs to start from. They are written into the corpus folder, the last argument.
std::vector<Bytes> Seeds();

Bytes Input(uint8_t mode, ByteView data);

// Data in several pieces. A mark parts them, which survives mutation better than lengths do.
Bytes InputOfPieces(uint8_t mode, const std::vector<Bytes>& pieces);
std::vector<Bytes> Pieces(ByteView data);

// A property that must hold for every input.
void Expect(bool holds, const char* what);

}  // namespace kadgate::fuzz

#endif  // KADGATE_TESTS_FUZZ_DRIVER_H_
