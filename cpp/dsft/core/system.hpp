// All that the engine asks of the operating system beyond the C++ library.
#pragma once

#include "dsft/core/types.hpp"

namespace dsft {

/// At least `size` bytes, aligned to a cache line; `size` becomes all that there are. Throws
/// std::bad_alloc.
void* allocate_aligned(Index& size);

void free_aligned(void* memory);

}  // namespace dsft
