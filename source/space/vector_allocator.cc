#include <slabfem/space/vector_allocator.h>

#include <sys/mman.h>

#include <cstdint>
#include <new>

namespace slabfem
{
namespace
{
constexpr std::align_val_t cache_line{64};
} // namespace

void *allocate_vector(std::size_t bytes)
{
  void *storage = ::operator new(bytes, cache_line);
#ifdef MADV_HUGEPAGE
  constexpr std::size_t huge_page = std::size_t{2} << 20U;
  const std::size_t skipped = -reinterpret_cast<std::uintptr_t>(storage) % huge_page;
  if (bytes >= skipped + huge_page)
    madvise(static_cast<char *>(storage) + skipped, (bytes - skipped) / huge_page * huge_page,
            MADV_HUGEPAGE);
#endif
  return storage;
}

void free_vector(void *storage)
{
  ::operator delete(storage, cache_line);
}
} // namespace slabfem
