// Marks what the shared library exports.

#ifndef KADGATE_EXPORT_H_
#define KADGATE_EXPORT_H_

#define KADGATE_EXPORT __attribute__((visibility("default")))

#endif  // KADGATE_EXPORT_H_
