// The symbols of each earlier layout, so that a program which was compiled with one still runs.
// docs/development.md says how to add a field, and a layout.

#include "api/layouts/convert.h"

#define KADGATE_ENTRY_POINT(Result, declarator, mangled)  \
  KADGATE_EXPORT Result declarator __asm__("_Z" mangled); \
  Result declarator

// Pieces of mangled names. abseil's namespace differs from system to system, so CMake supplies it.
#define STRING "NSt7__cxx1112basic_stringIcSt11char_traitsIcESaIcEEE"
#define CALLBACK(result) "St8functionIFvN" KADGATE_MANGLED_ABSL "8StatusOrI" result "EEEE"
#ifdef __LP64__
#define BYTE_VIEW "St4spanIKhLm18446744073709551615EE"
#else
#define BYTE_VIEW "St4spanIKhLj4294967295EE"
#endif

// Only NodeOptions grew between layouts 1 and 2, and only Start had a tag. They share the rest.
namespace kadgate::api::layouts::layout1 {
constexpr int kLayout = 1;
#define START_TAG ""
#include "api/layouts/entry_points.inc"
}  // namespace kadgate::api::layouts::layout1

namespace kadgate::api::layouts::layout2 {
constexpr int kLayout = 2;
#define START_TAG "B8options2"
#define TAG ""
#include "api/layouts/entry_points.inc"
}  // namespace kadgate::api::layouts::layout2
