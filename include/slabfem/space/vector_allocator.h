// Storage for long vectors: aligned, so that no batch straddles two cache lines, and on huge pages
// where the system grants them on request, which spares page faults and address translations.
#pragma once

#include <cstddef>

namespace slabfem
{
void *allocate_vector(std::size_t bytes);
void free_vector(void *storage);

template <typename T>
struct VectorAllocator
{
  using value_type = T;

  VectorAllocator() = default;
  template <typename Other>
  VectorAllocator(const VectorAllocator<Other> & /*other*/)
  {
  }

  T *allocate(std::size_t n) { return static_cast<T *>(allocate_vector(n * sizeof(T))); }
  void deallocate(T *storage, std::size_t /*n*/) { free_vector(storage); }
  bool operator==(const VectorAllocator &) const = default;
};
} // namespace slabfem
