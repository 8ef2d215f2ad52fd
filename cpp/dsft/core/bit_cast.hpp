// The same bits as another type, which C++17 lacks.
#pragma once

#include <cstring>

namespace dsft {

template <class To, class From>
To bit_cast(From from) {
  static_assert(sizeof(To) == sizeof(From));
  To to = {};
  std::memcpy(&to, &from, sizeof to);
  return to;
}

}  // namespace dsft
