// Public types as a program of an earlier layout has them in memory, and conversion either way.
//
// InLayout<2, T> is T with every struct inside it cut down to its fields of layout 2, be that
// struct a field, an element of a vector, or an argument of a callback. Convert walks the same
// nesting. A field that the program does not know gets its default on the way in, and is dropped on
// the way out.

#ifndef KADGATE_API_LAYOUTS_CONVERT_H_
#define KADGATE_API_LAYOUTS_CONVERT_H_

#include <type_traits>
#include <utility>

#include "api/layouts/fields.h"

namespace kadgate::api::layouts {

template <int layout, typename T>
struct Translated : std::type_identity<T> {};

template <int layout, typename T>
using InLayout = typename Translated<layout, T>::type;

template <typename Struct, typename T>
T TypeOfMember(T Struct::*);

template <int layout, auto member>
struct Field {
  InLayout<layout, decltype(TypeOfMember(member))> value;
};

// The ABI places these bases where it would place members of the same types.
template <int layout, auto... members>
struct EarlierStruct : Field<layout, members>... {};

// Appends each Since of a History that is not later than the layout.
template <typename SoFar, typename Rest>
struct Collected : std::type_identity<SoFar> {};

template <int layout, auto... members, int since, auto... added, typename... Later>
requires(since <= layout) struct Collected<EarlierStruct<layout, members...>,
                                           History<Since<since, added...>, Later...>>
    : Collected<EarlierStruct<layout, members..., added...>, History<Later...>> {
};

template <int layout, typename T>
requires requires { typename Released<T>::Fields; }
struct Translated<layout, T> : Collected<EarlierStruct<layout>, typename Released<T>::Fields> {};

template <int layout, typename T>
struct Translated<layout, const T&> : std::type_identity<const InLayout<layout, T>&> {};

template <int layout, typename Result, typename... Parameters>
struct Translated<layout, Result(Parameters...)>
    : std::type_identity<InLayout<layout, Result>(InLayout<layout, Parameters>...)> {};

// Any template, so that a container which Convert does not know is an error, and not passed as is.
template <int layout, template <typename...> class Template, typename... Arguments>
struct Translated<layout, Template<Arguments...>>
    : std::type_identity<Template<InLayout<layout, Arguments>...>> {};

template <typename To, typename From>
struct Converter;

template <typename To, typename From>
std::remove_cvref_t<To> Convert(From from) {
  if constexpr (std::is_same_v<std::remove_cvref_t<To>, From>) {
    return from;
  } else {
    return Converter<std::remove_cvref_t<To>, From>::Apply(std::move(from));
  }
}

template <typename Today, int layout, auto... members>
struct Converter<Today, EarlierStruct<layout, members...>> {
  static Today Apply(EarlierStruct<layout, members...> from) {
    return {Convert<decltype(TypeOfMember(members))>(
        std::move(static_cast<Field<layout, members>&>(from).value))...};
  }
};

template <typename Today, int layout, auto... members>
struct Converter<EarlierStruct<layout, members...>, Today> {
  static EarlierStruct<layout, members...> Apply(Today from) {
    return {{Convert<decltype(Field<layout, members>::value)>(std::move(from.*members))}...};
  }
};

template <typename To, typename From>
struct Converter<std::vector<To>, std::vector<From>> {
  static std::vector<To> Apply(std::vector<From> from) {
    std::vector<To> to;
    to.reserve(from.size());
    for (From& item : from) to.push_back(Convert<To>(std::move(item)));
    return to;
  }
};

template <typename To, typename From>
struct Converter<absl::StatusOr<To>, absl::StatusOr<From>> {
  static absl::StatusOr<To> Apply(absl::StatusOr<From> from) {
    if (!from.ok()) return from.status();
    return Convert<To>(*std::move(from));
  }
};

template <typename... To, typename... From>
struct Converter<std::function<void(To...)>, std::function<void(From...)>> {
  static std::function<void(To...)> Apply(std::function<void(From...)> from) {
    if (!from) return nullptr;
    return [from = std::move(from)](To... arguments) {
      from(Convert<From>(std::forward<To>(arguments))...);
    };
  }
};

}  // namespace kadgate::api::layouts

#endif  // KADGATE_API_LAYOUTS_CONVERT_H_
