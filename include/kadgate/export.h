// Marks what the shared library exports.

#ifndef KADGATE_EXPORT_H_
#define KADGATE_EXPORT_H_

#define KADGATE_EXPORT __attribute__((visibility("default")))

// Makes the layout of NodeOptions part of a function's symbol. The library keeps the symbol of each
// earlier layout, so that a program which was compiled with one still runs.
#define KADGATE_OPTIONS_LAYOUT __attribute__((abi_tag("options2")))

#endif  // KADGATE_EXPORT_H_
