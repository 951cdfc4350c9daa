// Marks what the shared library exports.

#ifndef KADGATE_EXPORT_H_
#define KADGATE_EXPORT_H_

#define KADGATE_EXPORT __attribute__((visibility("default")))

// A later release may add fields at the end of any C++ struct that is not said to be frozen, so set
// and read fields by name. This marks each function that takes or gives such a struct, and puts the
// layout of them all into its symbol. The library keeps the symbols of each earlier layout, so a
// program that was compiled with one still runs, and gets the defaults of the newer fields.
#define KADGATE_LAYOUT __attribute__((abi_tag("layout3")))

#endif  // KADGATE_EXPORT_H_
