#include "dsft/core/system.hpp"

#include <cstdlib>
#include <new>

#ifdef _WIN32
#include <malloc.h>
#else
#include <sys/mman.h>
#endif

namespace dsft {
namespace {

constexpr Index kCacheLine = 64;
#ifdef MADV_HUGEPAGE
constexpr Index kLargePage = Index{2} << 20;
#else
constexpr Index kLargePage = kCacheLine;
#endif

}  // namespace

void* allocate_aligned(Index& size) {
  const Index alignment = size >= kLargePage / 2 ? kLargePage : kCacheLine;
  size = round_up(size, alignment);
#ifdef _WIN32
  void* memory = _aligned_malloc(size, alignment);
#else
  void* memory = std::aligned_alloc(alignment, size);
#endif
  if (memory == nullptr) throw std::bad_alloc();
#ifdef MADV_HUGEPAGE
  // Faulting in small pages costs more than filling them.
  if (alignment == kLargePage) madvise(memory, size, MADV_HUGEPAGE);
#endif
  return memory;
}

void free_aligned(void* memory) {
#ifdef _WIN32
  _aligned_free(memory);
#else
  std::free(memory);
#endif
}

}  // namespace dsft
