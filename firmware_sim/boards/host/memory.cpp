// Static memory: `new` takes from one fixed array and nothing is ever given back. Every request is
// counted, so the harness can show that none is made while the tasks run.
#include <unistd.h>

#include <atomic>
#include <cstring>
#include <new>

#include "board.hpp"

namespace {

constexpr std::size_t kArenaBytes = std::size_t{1} << 30, kAlignment = 64;
constexpr int kOutOfMemoryExitStatus = 71;

// The host backs only the pages that are touched.
alignas(kAlignment) char arena[kArenaBytes];
std::atomic<std::size_t> used{0}, requests{0};

void* take(std::size_t size) {
  ++requests;
  const std::size_t rounded = (size / kAlignment + 1) * kAlignment, start = used.fetch_add(rounded);
  if (size > kArenaBytes || start + rounded > kArenaBytes) _exit(kOutOfMemoryExitStatus);
  // Touched now, so that no task pays for the page faults.
  return std::memset(arena + start, 0, size);
}

}  // namespace

void* operator new(std::size_t size) { return take(size); }
void* operator new(std::size_t size, std::align_val_t /*at most 64*/) { return take(size); }
void operator delete(void*) noexcept {}
void operator delete(void*, std::size_t) noexcept {}
void operator delete(void*, std::align_val_t) noexcept {}
void operator delete(void*, std::size_t, std::align_val_t) noexcept {}

#ifdef ESTIKIT_WRAP_MALLOC
// NOLINTBEGIN(bugprone-reserved-identifier, readability-identifier-naming): the linker's names
extern "C" void* __real_malloc(std::size_t size);
extern "C" void* __wrap_malloc(std::size_t size) {
  ++requests;
  return __real_malloc(size);
}
// NOLINTEND(bugprone-reserved-identifier, readability-identifier-naming)
#endif

namespace estikit::firmware::board {

std::size_t memory_used() { return used; }
std::size_t allocations() { return requests; }

}  // namespace estikit::firmware::board
